"""The engine's cost a beat, against recomputing the window."""

import tracemalloc

import numba
import numpy as np

from benchmarks import best_s, peers, table
from monitor import Monitor
from monitor.engine.state import allocate
from monitor.engine.stream.sliding import Window, admit, expire, measure, set_up_window
from monitor.engine.window.ring import at, new_ring
from monitor.engine.window.row import Row


@numba.njit
def _slide(windows, ring, rr_ms, rows):
    """Gini, asymmetry and Dfa with no cleaning, spectrum or score. The time domain comes along."""
    now_ms = 0.0
    for number in range(len(rr_ms)):
        now_ms += rr_ms[number]
        beat = at(ring, number)
        beat.end_ms, beat.rr_ms = now_ms, rr_ms[number]
        beat.run, beat.paired = min(number + 1, 100), number > 0
        admit(windows[0], ring)
        expire(windows[0], ring, now_ms)
        measure(windows[0], 55.0, rows[0])


def main(data, _scratch):
    rr_ms = np.loadtxt(data / "nsrdb/16273.txt")
    time_s, as_list = np.cumsum(rr_ms) / 1000, rr_ms.tolist()

    def recomputing(work, count):
        ends = np.linspace(1000, len(rr_ms), count).astype(int)
        spans = [slice(np.searchsorted(time_s, time_s[end - 1] - 300), end) for end in ends]
        return lambda: [work(rr_ms[span], time_s[span]) for span in spans], count

    def pushing():
        push = Monitor().push
        for each in as_list:
            push(each)

    def sliding():
        windows = allocate(Window)
        set_up_window(windows[0], 300, 11)
        _slide(windows, new_ring(1500), rr_ms, allocate(Row))

    contenders = {
        "neurokit": recomputing(peers.with_neurokit, 4),
        "chain": recomputing(peers.fastest_chain, 1000),
        "share": recomputing(lambda rr, _: peers.gini_asymmetry_dfa(rr), 2000),
        "process": (lambda: Monitor().process(rr_ms), len(rr_ms)),
        "long": (lambda: Monitor(3000).process(rr_ms), len(rr_ms)),
        "push": (pushing, len(rr_ms)),
        "alone": (sliding, len(rr_ms)),
    }
    # In rounds, so that a noisy moment does not fall on one contender alone.
    rounds = [{name: best_s(work, 1) / beats for name, (work, beats) in contenders.items()} for _ in range(6)]
    us = {name: 1e6 * min(each[name] for each in rounds) for name in contenders}

    def row(label, name, peer=None):
        return (label, f"{us[name]:,.1f}", f"{us[peer] / us[name]:.0f}× faster" if peer else "")

    table(
        ("Path", "µs a beat", "Against the fastest chain"),
        row("NeuroKit2 (time, frequency, nonlinear)", "neurokit"),
        row("Fastest chain (antropy, nifty-ls, NumPy)", "chain"),
        row("… its Gini, asymmetry and DFA", "share"),
        row("`Monitor.process`", "process", "chain"),
        row("`Monitor.push`", "push", "chain"),
        row("Gini, asymmetry and DFA alone", "alone", "share"),
        ("50-minute window", f"{us['long']:.1f}", f"{us['long'] / us['process']:.2f}× the 5-minute cost"),
    )
    tracemalloc.start()
    monitor = Monitor()
    fresh_bytes = tracemalloc.get_traced_memory()[0]
    for each in as_list:
        monitor.push(each)
    used_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    print(f"One wearer: {fresh_bytes / 1000:.0f} kB new, {used_bytes / 1000:.0f} kB after a day.\n")
