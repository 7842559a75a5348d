"""What the program offers to other programs, found by using it as they do.

An offer has three kinds of lists: those that may only be appended to, those that may gain a name anywhere, and
those of what a caller must supply, which may only shrink.
"""

import dataclasses
import inspect
import typing
from collections import defaultdict

import msgspec
import typer

import monitor
from monitor import spectral
from monitor.cli import app
from monitor.storage.config import KEYS, VARIABLES
from tests.support import calm, cli, strict_json, tense, until, write_beats

IN_ORDER, IN_ANY_ORDER, REQUIRED = KINDS = ("in_order", "in_any_order", "required")
WEARER = "alice"


def new_offer():
    return {kind: defaultdict(list) for kind in KINDS}


def broken_promises(promised, offered):
    """In words, each way in which a program written against `promised` could fail on `offered`."""
    for kind in KINDS:
        for subject, then in promised[kind].items():
            # The first release's columns of `analyze --csv` have moved since, so it promises only their names.
            now = offered[kind].get(subject) or (offered[IN_ORDER].get(subject, []) if kind == IN_ANY_ORDER else [])
            if kind == REQUIRED:
                yield from (f"{subject} now requires {name}" for name in now if name not in then)
            elif gone := [name for name in then if name not in now]:
                yield f"{subject} lost {', '.join(gone)}"
            elif kind == IN_ORDER and now[: len(then)] != then:
                yield f"{subject} moved {', '.join(old for old, new in zip(then, now, strict=False) if old != new)}"


def note_python(offer):
    for module in (monitor, spectral):
        offer[IN_ANY_ORDER][module.__name__] = list(module.__all__)
        for name in module.__all__:
            _note_object(offer, f"{module.__name__}.{name}", getattr(module, name))
    offer[IN_ANY_ORDER]["Monitor.process() columns"] = list(monitor.Monitor().process(calm(10)).dtype.names)
    offer[IN_ANY_ORDER]["monitor.analyze() keys"] = list(monitor.analyze(calm(320)))


def _note_object(offer, name, thing):
    if not inspect.isclass(thing):
        _note_signature(offer, name, thing)
        return
    fields = [each.name for each in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    members = [each for each in dir(thing) if not each.startswith("_") and not hasattr(Exception, each)]
    bases = [f"is a {each.__name__}" for each in thing.__mro__[1:-1] if each.__module__ == "builtins"]
    offer[IN_ANY_ORDER][name] = sorted({*fields, *members, *bases})
    for member in members:
        if inspect.isroutine(getattr(thing, member)):
            _note_signature(offer, f"{name}.{member}", getattr(thing, member))
    if thing is not monitor.Reading and not issubclass(thing, Exception):  # A reading's fields go by name alone.
        _note_signature(offer, name, thing)


def _note_signature(offer, name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    plain = (int, float, str, type(None))
    offer[IN_ORDER][f"{name}()"] = [each.name for each in parameters if each.kind != each.KEYWORD_ONLY]
    offer[REQUIRED][f"{name}()"] = [each.name for each in parameters if each.default is each.empty]
    offer[IN_ANY_ORDER][f"{name}()"] = [
        *(each.name for each in parameters if each.kind != each.POSITIONAL_ONLY),
        *(f"{each.name}={each.default!r}" for each in parameters if isinstance(each.default, plain)),
    ]


def note_options(offer):
    root = typer.main.get_command(app)
    offer[IN_ANY_ORDER]["commands"] = list(root.commands)
    for name, command in {"stress-monitor": root, **root.commands}.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        offer[IN_ANY_ORDER][f"{name} options"] = [
            spelling + " VALUE" * (not each.is_flag) + "..." * each.multiple
            for each in options
            for spelling in (*each.opts, *each.secondary_opts)
        ]
        offer[IN_ORDER][f"{name} arguments"] = [
            each.name + "..." * (each.nargs < 0) for each in command.params if each not in options
        ]
        offer[REQUIRED][name] = [each.name for each in command.params if each.required]


def note_settings(offer):
    offer[IN_ANY_ORDER]["variables"] = list(VARIABLES)
    offer[IN_ANY_ORDER]["settings"] = list(KEYS)
    for key, kind in KEYS.items():
        if typing.get_origin(kind) is typing.Literal:
            offer[IN_ANY_ORDER]["settings"] += [f"{key} = {choice}" for choice in typing.get_args(kind)]


def note_file_commands(offer, folder):
    (study := folder / "study").mkdir()
    for person in range(3):
        write_beats(study / f"p{person}_rest.txt", calm(185, person))
        write_beats(study / f"p{person}_stress.txt", tense(185, person))
    beats = write_beats(folder / "beats.txt", calm(320))
    _note_output(offer, "replay --json", beats, "--speed", "max", "--mqtt", "off")
    _note_output(offer, "validate --json", study)
    for command in ("analyze --json", "analyze --csv", "convert", "convert --clean auto"):
        _note_output(offer, command, beats)


def note_strap_commands(offer, bluez):
    bluez.add()
    _note_output(offer, "scan --json", "--seconds", 1)


def note_session(offer, live, heard, folder):
    """`live` scores the `rr` topics, and `heard` is subscribed to everything."""
    rr_ms = [round(each) for each in (*calm(300), *tense(120))]
    heard.publish(f"stress-monitor/{WEARER}/rr", msgspec.json.encode(rr_ms))
    until(lambda: heard.texts("+/+/event") and heard.texts("homeassistant/#"))
    heard.publish(f"stress-monitor/{WEARER}/command", "marker")
    until(lambda: len(heard.texts("+/+/event")) > 1)
    live.stop()
    heard.until_last("+/_hosts/+/availability", "offline")
    for message in heard.messages:
        _note_message(offer, message.topic, message.payload)
    for command in (
        "history --json",
        "history --json --by day",
        "history --json --by week",
        "history --csv",
        "history --csv --by day",
    ):
        _note_output(offer, command)
    header = next(folder.glob("data/recordings/*.csv")).read_text("utf-8-sig").partition("\n")[0]
    offer[IN_ORDER]["recording"] = header.split(",")


def _note_message(offer, topic, payload):
    if topic.startswith("homeassistant/"):
        entity = strict_json(payload)
        offer[IN_ANY_ORDER]["discovery"].append(f"{topic} {entity['unique_id']} {entity['default_entity_id']}")
        return
    levels = topic.split("/")
    general = "/".join([*levels[:2], "INSTANCE", *levels[3:]] if levels[1] == "_hosts" else levels)
    offer[IN_ANY_ORDER]["topics"].append(general)
    if payload.startswith(b"{"):
        offer[IN_ANY_ORDER][general] += strict_json(payload)


def _note_output(offer, command, *arguments):
    first_line = cli(*command.split(), *arguments).stdout.partition("\n")[0]
    if "--json" in command:
        offer[IN_ANY_ORDER][command] = list(_paths(strict_json(first_line)))
    else:
        offer[IN_ORDER][command] = first_line.split(",")


def _paths(value, prefix=""):
    """Every field of a JSON value. The measures of a validation are all alike, so one stands for the rest."""
    if isinstance(value, list):
        for each in value:
            yield from _paths(each, prefix)
    elif isinstance(value, dict):
        for name, inner in value.items():
            yield prefix + name
            if prefix != "measures." or name == "score":
                yield from _paths(inner, f"{prefix}{name}.")


def tidied(offer):
    """The offer as it is stored: without repeats, and sorted wherever the order is no promise."""
    return {
        kind: {
            subject: names if kind == IN_ORDER else sorted(set(names))
            for subject, names in sorted(offer[kind].items())
            if names or kind == REQUIRED
        }
        for kind in KINDS
    }
