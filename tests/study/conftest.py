import pytest

from monitor.sources.simulator import REST, TASK, simulate
from tests.support import write_beats


@pytest.fixture
def study(tmp_path):
    """Ten simulated people in three conditions, and a file that holds no beats."""
    folder = tmp_path / "study"
    folder.mkdir()
    (folder / "notes.txt").write_text("Recorded on a Tuesday.")
    for person in range(10):
        for condition, phase, rise_bpm in (("rest", REST, 0), ("stress", TASK, 2 + person), ("walk", TASK, 30)):
            phases = [phase._replace(seconds=185, hr_bpm=58 + 2 * person + rise_bpm)]
            write_beats(folder / f"p{person}_{condition}.txt", simulate(phases, 100 * person + rise_bpm)[0])
    return folder
