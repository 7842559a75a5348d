"""A process for the page's heavy work, which in a thread would hold the interpreter and delay the beats."""

import asyncio
import contextlib
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec

from monitor.core.errors import InputError, RunError

MOST_WAITING = 16
_START = "from monitor.web.worker import serve; serve()"


class Question(NamedTuple):
    """A request that the worker is to answer."""

    name: str
    query: dict[str, str]
    body: bytes = b""


class Response(NamedTuple):
    """The worker's answer."""

    body: bytes
    content_type: str = "application/json"
    status: int = 200


NO_SUCH_ADDRESS = Response(b"There is no such address.", "text/plain", 404)


class Worker:
    """Starts at the first question, and answers one at a time."""

    def __init__(self, new_answerer: Callable[[], Callable[[Question], Response]], idle_s: float) -> None:
        self._new_answerer, self._idle_s = new_answerer, idle_s  # The first is sent to the worker, and called there.
        self._process: subprocess.Popen[bytes] | None = None
        self._turn, self._used_s = asyncio.Lock(), 0.0
        self._waiting: dict[asyncio.Task[Response], Question] = {}

    async def ask(self, question: Question) -> Response:
        """Return the answer, or an error if there are too many questions or the worker has died."""
        same = (task for task, each in self._waiting.items() if each == question and not question.body)
        if (task := next(same, None)) is None:  # Open pages ask the same at the same time, and share one answer.
            if len(self._waiting) >= MOST_WAITING:
                return Response(b"The monitor is busy. Trying again.", "text/plain", 503)
            self._waiting[task := asyncio.create_task(self._answer(question))] = question
        return await asyncio.shield(task)

    async def _answer(self, question: Question) -> Response:
        async with self._turn:
            del self._waiting[next(iter(self._waiting))]  # The lock is fair, so that is this one.
            try:
                return await asyncio.to_thread(self._exchange, question)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                self._end_process()
                return Response(b"The recordings could not be read, perhaps for lack of memory.", "text/plain", 500)
            finally:
                self._used_s = time.monotonic()

    def stop_if_idle(self) -> None:
        """Give the memory back once nobody has asked for a while."""
        if not self._turn.locked() and time.monotonic() - self._used_s > self._idle_s:
            self._end_process()

    def stop(self) -> None:
        """End the process for good, without waiting for it."""
        for task in self._waiting:
            task.cancel()
        self._end_process()

    def _end_process(self) -> None:
        if process := self._process:
            self._process = None
            process.terminate()
            asyncio.get_running_loop().run_in_executor(None, _reap, process)

    def _exchange(self, question: Question) -> Response:
        messages: list[Any] = [question]
        if self._process is None or self._process.poll() is not None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            messages.insert(0, self._new_answerer)
        questions, answers = self._process.stdin, self._process.stdout
        assert questions
        assert answers
        questions.write(b"".join(map(pickle.dumps, messages)))
        questions.flush()
        response: Response = pickle.load(answers)
        return response


def _reap(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError), process:
        pass


def answered(answer: Callable[[Question], Response], question: Question) -> Response:
    """Whatever goes wrong is told, so that the next question is answered as ever."""
    try:
        return answer(question)
    except (InputError, RunError, msgspec.MsgspecError) as error:
        return Response(str(error).encode(errors="replace"), "text/plain", 400)
    except Exception as error:
        return Response(f"This cannot be shown ({error!r}).".encode(errors="replace"), "text/plain", 500)


def _end_with(parent_id: int) -> None:
    """A monitor that is killed cannot end its worker, which may be minutes from its next question."""
    while os.getppid() == parent_id:
        time.sleep(1)
    os.kill(os.getpid(), signal.SIGTERM)


def serve() -> None:
    """Answer the questions on standard input, until the monitor ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Its own workers must be told to stop.
    if sys.platform != "win32":
        os.nice(5)  # Beats come first, but much more would starve the page on a busy machine.
        threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    gc.set_threshold(20_000)
    with os.fdopen(os.dup(1), "wb") as answers, contextlib.suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        os.dup2(2, 1)  # Nothing that a library prints may come among the answers.
        answer = pickle.load(sys.stdin.buffer)()
        while True:
            pickle.dump(answered(answer, pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
