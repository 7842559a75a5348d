"""The real command, bleak, bluetoothd and kernel, with simulated straps. `finish` checks every beat's order."""

import asyncio
import signal

import pytest

from tests.bluetooth.rig.machine import call, until
from tests.support.polar import ACC, h10

ALONE = "going on with heart rate alone"


async def linked(machine, *name, **details):
    strap = await machine.add_strap(*name, **details)
    live = machine.monitor(strap)
    await live.next_beat()
    return strap, live


async def test_a_strap_that_vanishes_or_ends_the_link_comes_back(machine):
    strap, live = await linked(machine)
    for away_s in (2, 15):
        strap.radio.in_range = False
        await asyncio.sleep(away_s)
        strap.radio.in_range = True
        await live.next_beat()
    await strap.link.disconnect()
    await live.next_beat()
    # Only a packet that is on its way as a link ends can be lost.
    assert (await live.finish() <= 2 * strap.links, strap.links >= 3) == (True, True)
    await until(lambda: not strap.link)


async def test_restarts_of_bluetoothd_and_a_removed_adapter_are_outlasted_and_cost_no_movement(machine):
    strap, live = await linked(machine, polar=h10())
    for how in ("KILL", "TERM"):
        await live.knows_movement()
        await machine.kill_bluetoothd(how)
        await machine.start_bluetoothd()
        await until(lambda links=strap.links: strap.links > links)
    await live.knows_movement()
    machine.unplug_adapter()
    await live.tells("no Bluetooth adapter")
    machine.plug_adapter()
    await live.knows_movement()
    await live.finish()
    assert (ALONE in live.messages, strap.polar.requests[-1]) == (False, "03 02")


async def test_the_link_and_the_stream_of_a_killed_monitor_are_taken_over(machine):
    strap, first = await linked(machine, polar=h10())
    await first.knows_movement()
    assert await first.finish(signal.SIGKILL) == 0
    await until(lambda: not strap.is_subscribed)
    second = machine.monitor(strap)
    await second.knows_movement()
    assert (await second.finish(), strap.links, strap.polar.requests[-1]) == (0, 1, "03 02")


async def test_a_strap_whose_first_discovery_broke_off_is_still_found(machine):
    strap = await machine.add_strap("TICKR 77AA", polar=h10())
    live = machine.monitor(strap, device="TICKR")
    await until(lambda: strap.link)
    await asyncio.sleep(0.5)
    await strap.link.disconnect()
    await asyncio.to_thread(live.stop)
    await until(lambda: not strap.link)
    assert strap.address in await machine.output_of("scan")
    assert strap.address in await machine.output_of("doctor", "--mqtt", "off")
    again = machine.monitor(strap, "--wearer", "bob", device="TICKR")
    await again.next_beat()
    assert await again.finish() == 0


async def test_a_strap_that_fades_as_it_is_connected_is_back_within_ten_seconds(machine):
    strap, live = await linked(machine)
    await strap.link.disconnect()
    await until(lambda: machine.adapter.initiating)
    strap.radio.in_range = False
    await asyncio.sleep(6)
    strap.radio.in_range = True
    assert await until(lambda: strap.is_subscribed) < 10
    await live.next_beat()
    await live.finish()


async def test_without_a_dialog_a_strap_is_paired_and_the_advice_on_a_lost_bond_works(machine):
    strap, live = await linked(machine, secured="heart rate")
    assert "is now paired" in live.messages
    strap.forget_bonds()
    await strap.link.disconnect()
    await live.tells("may have forgotten its pairing")
    await machine.shell(live.messages.rpartition("run `")[2].partition("`")[0])
    await live.next_beat()
    await live.finish()
    assert "move closer, and check" not in live.messages


async def test_a_user_is_given_time_to_answer_the_dialog(machine):
    dialog = await machine.add_dialog(agrees_after_s=20)
    strap, live = await linked(machine, secured="heart rate")
    assert (await live.finish(), strap.links, dialog) == (0, 1, ["RequestAuthorization"])
    assert "seems to want to be paired" in live.messages


async def test_a_strap_that_refuses_to_pair_is_explained_in_words(machine):
    strap = await machine.add_strap(secured="heart rate", pairs=False)
    live = machine.monitor(strap)
    await live.tells("remove it from the phone")
    strap.pairs = True
    await live.next_beat()
    await live.finish()
    assert "Bleak" not in live.messages


async def test_a_measurement_service_that_wants_pairing_costs_no_beat(machine):
    strap, live = await linked(machine, polar=h10(), secured="measurement")
    await asyncio.sleep(35)  # BlueZ ends a link whose request has had no answer for 30 s.
    assert (await live.finish(), strap.links) == (0, 1)
    assert live.beats()[-1]["movement"] or "paired" in live.messages


async def test_a_measurement_service_that_refuses_to_pair_is_asked_once(machine):
    strap, live = await linked(machine, polar=h10(), secured="measurement", pairs=False)
    await live.tells(ALONE)
    await asyncio.sleep(10)
    await live.next_beat()
    await live.finish()
    assert strap.links <= 2


async def test_another_listener_doubles_no_beat_and_keeps_its_link(machine):
    strap, live = await linked(machine)
    other = await machine.other_program()
    (objects,) = (await call(other, "/", "org.freedesktop.DBus.ObjectManager.GetManagedObjects")).body
    (path,) = (path for path, each in objects.items() if "00002a37" in str(each))
    await call(other, path, "org.bluez.GattCharacteristic1.StartNotify")
    await asyncio.sleep(15)
    assert (await live.finish(), "more than once" in live.messages) == (0, False)
    await asyncio.sleep(4)
    assert (strap.links, strap.is_subscribed) == (1, True)


@pytest.mark.parametrize("leaver", ["first", "second"])
async def test_two_monitors_share_a_strap_and_only_the_last_ends_its_link(machine, leaver):
    strap, first = await linked(machine, polar=h10())
    await first.knows_movement()
    second = machine.monitor(strap, "--wearer", "bob")
    await second.knows_movement()
    leaving, staying = (first, second) if leaver == "first" else (second, first)
    assert await leaving.finish() == 0
    await asyncio.sleep(8)
    await staying.knows_movement()
    assert (await staying.finish(), strap.links, strap.polar.requests.count("03 02")) == (0, 1, 1)
    await until(lambda: not strap.link)


async def test_a_new_address_is_pointed_out_and_can_be_accepted(machine):
    strap = await machine.add_strap("HRM-Dual")
    live = machine.monitor(strap, device="HRM")
    await live.next_beat()
    strap.radio.in_range = False
    await until(lambda: not strap.link)
    await asyncio.sleep(1)
    await strap.take_new_address()
    strap.radio.in_range = True
    await live.tells(f"start once with --device {strap.address}")
    await live.finish()
    for device in (strap.address, "HRM"):
        again = machine.monitor(strap, device=device)
        await again.next_beat()
        await again.finish()
        await until(lambda: not strap.link)


async def test_acceleration_stops_while_the_strap_is_off_the_body(machine):
    strap, live = await linked(machine, polar=h10())
    await live.knows_movement()
    strap.is_worn = False
    assert await until(lambda: ACC not in strap.polar.running) > 25
    strap.is_worn = True
    await live.knows_movement()
    assert (await live.finish(), strap.links, ALONE in live.messages) == (0, 1, False)
