"""The common entry point of the three cleaning modes."""

from monitor.core.errors import InputError
from monitor.core.reading import Code
from monitor.engine.cleaning.auto import Auto, judge_auto, restart_auto
from monitor.engine.cleaning.paper import Paper, judge_paper, restart_paper
from monitor.engine.cleaning.queue import LOOKAHEAD, Artefact, Queue, Verdict, dequeue, set_verdict
from monitor.engine.jit import kernel
from monitor.engine.state import State


class Mode(Code):
    """These are the cleaning modes that `--clean` chooses from."""

    AUTO = 0
    PAPER = 1
    NONE = 2


class Cleaner(State):
    """The waiting intervals, the latest verdict, and the memory of each mode."""

    mode: int
    queue: Queue
    verdict: Verdict
    auto: Auto
    paper: Paper


def set_mode(cleaner: Cleaner, clean: str) -> None:
    """Choose the cleaning mode by its name, or raise InputError."""
    modes = {mode.word: mode for mode in Mode}
    if clean not in modes:
        raise InputError(f"clean must be auto, paper or none, not {clean!r}")
    cleaner.mode = modes[clean]


@kernel
def release(cleaner: Cleaner, flushing: bool) -> float:
    """Return the oldest waiting interval, with its verdict in `cleaner.verdict`; 0 if it must wait."""
    queue, verdict = cleaner.queue, cleaner.verdict
    if queue.count == 0:
        return 0.0
    must_decide = flushing or queue.count > LOOKAHEAD
    decided = True
    if cleaner.mode == Mode.AUTO.value:
        decided = judge_auto(cleaner.auto, queue, must_decide, verdict)
    elif cleaner.mode == Mode.PAPER.value:
        decided = judge_paper(cleaner.paper, queue, must_decide, verdict)
    else:
        set_verdict(verdict, Artefact.NONE, 1, queue.rr_ms[0], False)
    if decided and queue.kept:
        _keep_as_chosen(queue, verdict)
    return dequeue(queue) if decided else 0.0


@kernel
def _keep_as_chosen(queue: Queue, verdict: Verdict) -> None:
    """Overrule the verdict, and leave the cleaner's memory alone, so that no other interval's verdict changes."""
    if verdict.artefact == Artefact.EXTRA.value and verdict.pieces == 0 and queue.kept & 0b11:
        queue.kept |= 0b11  # The two parts of a merge share their fate.
    if queue.kept & 1:
        set_verdict(verdict, Artefact.NONE, 1, queue.rr_ms[0], False)


@kernel
def restart(cleaner: Cleaner) -> None:
    """Forget the beats before a gap, which say nothing about the beats to come."""
    restart_auto(cleaner.auto)
    restart_paper(cleaner.paper)
