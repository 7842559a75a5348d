"""The command in a process of its own, forked from one that has everything imported.

That saves seconds on each of hundreds of starts. Its pipes, signals and exit code are real. A test that needs a start
from nothing, or a terminal, runs the installed script.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

CAN_FORK = sys.platform != "win32"
_CONTEXT = multiprocessing.get_context("forkserver" if CAN_FORK else "spawn")
_CONTEXT.set_forkserver_preload(["tests.support.preloaded"])


def _run_command(arguments, environment, folder, preparation, pipes):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for number, pipe in enumerate(pipes, 1):
        os.dup2(pipe.fileno(), number)
        pipe.close()
    sys.stdout, sys.stderr = os.fdopen(1, "w"), os.fdopen(2, "w", buffering=1, errors="backslashreplace")
    sys.argv = ["stress-monitor", *arguments]
    exec(preparation, {})
    from monitor.cli import main

    main()


class Forked:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, cwd=None, env=None, preparation=""):
        readers, writers = zip(_CONTEXT.Pipe(duplex=False), _CONTEXT.Pipe(duplex=False), strict=True)
        self._process = _CONTEXT.Process(
            target=_run_command, args=(arguments, dict(env or os.environ), cwd or Path.cwd(), preparation, writers)
        )
        self._process.start()
        self.pid = self._process.pid
        self.stdout, self.stderr = (os.fdopen(os.dup(each.fileno())) for each in readers)
        for each in (*readers, *writers):
            each.close()

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("stress-monitor", timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)
