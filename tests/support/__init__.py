"""Runs the real command."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from monitor.sources.simulator import REST, TASK, simulate
from tests.support.forked import CAN_FORK, Forked

REPOSITORY = Path(__file__).parent.parent.parent
COMMAND = str(Path(sys.executable).with_name("stress-monitor"))
PATIENCE_S = 60  # Only a failing test waits this long.
LONGEST_COMMAND_S = 240


def need(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def cases(values, first):
    """Parameters, of which `make test` runs the first few, and `make exhaustive` the others."""
    rows = [each if isinstance(each, tuple) else (each,) for each in values]
    return [pytest.param(*row, marks=[pytest.mark.exhaustive] * (place >= first)) for place, row in enumerate(rows)]


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    need(path, f"{name} is not installed")
    return path


def until(condition, explain=lambda: ""):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting\n{explain()}"
        time.sleep(0.02)
    return result


def is_listening(path):
    """A Unix socket's file is there a moment before it takes connections."""
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


def program_after(preparation):
    return sys.executable, "-c", f"{preparation}\nfrom monitor.cli import main\nmain()"


def _can_fork(command, options):
    changed = dict(options.get("env", {}).items() - os.environ.items())
    needs_own_start = any(name.startswith(("NUMBA", "PYTHON", "XDG_CACHE", "HOME")) for name in changed)
    return (
        CAN_FORK and command == (COMMAND,) and options.keys() <= {"cwd", "env", "preparation"} and not needs_own_start
    )


def cli(*arguments, code=0, command=(COMMAND,), **options):
    if _can_fork(command, options):
        with contextlib.closing(Running(*arguments, **options)) as running:
            returned = running.process.wait(LONGEST_COMMAND_S)
        done = subprocess.CompletedProcess(arguments, returned, "".join(running.lines), running.messages)
    else:
        words = [*command, *map(str, arguments)]
        done = subprocess.run(words, capture_output=True, text=True, timeout=LONGEST_COMMAND_S, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done


def replayed(*arguments):
    output = cli("replay", *arguments, "--json", "--speed", "max", "--mqtt", "off").stdout
    return [strict_json(line) for line in output.splitlines()]


def calm(seconds, seed=0, **changes):
    return simulate([REST._replace(seconds=seconds, **changes)], seed)[0]


def tense(seconds, seed=0, **changes):
    return simulate([TASK._replace(seconds=seconds, **changes)], seed)[0]


def write_beats(path, rr_ms):
    path.write_text("".join(f"{float(each)!r}\n" for each in rr_ms))
    return path


def analysed(*arguments, **options):
    return [strict_json(line) for line in cli("analyze", *arguments, "--json", **options).stdout.splitlines()]


class Running:
    """The command in the background, with its output collected."""

    def __init__(self, *arguments, command=(COMMAND,), **options):
        words = [*map(str, arguments)]
        if _can_fork(command, options):
            self.process = Forked(words, **options)
        else:
            pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            self.process = subprocess.Popen([*command, *words], text=True, **pipes, **options)
        self.lines, self._messages = [], []
        pipes = ((self.process.stdout, self.lines), (self.process.stderr, self._messages))
        self._readers = [threading.Thread(target=self._collect, args=pair) for pair in pipes]
        for reader in self._readers:
            reader.start()

    @staticmethod
    def _collect(pipe, lines):
        with pipe:
            for line in pipe:
                lines.append(line)

    @property
    def messages(self):
        return "".join(self._messages)

    def readings(self, **wanted):
        whole = (strict_json(line) for line in self.lines[:] if line.endswith("\n"))
        return [each for each in whole if wanted.items() <= each.items()]

    def beats(self, **wanted):
        return [each for each in self.readings(**wanted) if each["rr_ms"]]

    def until(self, condition):
        return until(condition, lambda: self.messages + "".join(self.lines[-2:]))

    def says(self, text):
        self.until(lambda: text in self.messages)

    def wait(self, code=0):
        assert self.process.wait(PATIENCE_S) == code, self.messages
        for reader in self._readers:
            reader.join()
        assert "Traceback" not in self.messages, self.messages
        assert "Exception" not in self.messages, self.messages

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        self.wait(-how if how == signal.SIGKILL else 0)

    def close(self):
        self.process.kill()
        self.process.wait()
        for reader in self._readers:
            reader.join()
