"""What gaps do to each offline index. Beats are cut out of a whole day, and the values compared with the uncut ones.

The limits were chosen on nsrdb's 16273 with the gaps of mmash's u03, so this takes the other day and the other people.
With `--all`, every field gets a row of its own.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks import table
from monitor import read_intervals
from monitor.core.intervals import Floats, Intervals
from monitor.study.analysis.indices import Method, analyse
from monitor.study.analysis.segments import between

Lost = NDArray[np.bool_]
Loss = Callable[[Intervals, np.random.Generator], Lost]
Values = dict[str, float]

LENGTHS = {"5 min": (300.0, 100), "30 min": (1800.0, 30), "day": (np.inf, 3)}  # Seconds, and how many stretches.
COUNTS = ("beats", "window_s", "corrected_pct", "artefacts_", "spectral_windows")  # These are meant to change.
IN_OWN_UNITS = ("dfa_", "breaths_", "difference_autocorr")  # The other errors are in percent of the uncut value.
SHOWN = (
    *("hr_bpm", "sdnn_ms", "rmssd_ms", "gini_sequential", "porta_pct", "dfa_alpha1", "dfa_alpha1_classic"),
    *("dfa_alpha2", "triangular_index", "tinn_ms", "baevsky_index", "sample_entropy", "breaths_per_min"),
    *(
        method + name
        for method in ("", "welch_", "burg_")
        for name in ("vlf_ms2", "lf_ms2", "hf_ms2", "lf_hf_ratio", "spectral_gini_lf", "theil_1")
    ),
)


def without(beats: Intervals, lost: Lost) -> Intervals:
    """The recording with gaps in place of the lost beats."""
    rr_ms, time_s = beats.rr_ms[~lost], beats.time_s[~lost]
    gap_s = np.append(0, np.diff(time_s) - rr_ms[1:] / 1000)
    return Intervals(rr_ms=rr_ms, gap_s=np.where(gap_s > 1e-6, gap_s, 0))


def real_gaps(people: Sequence[Intervals]) -> Loss:
    """Lose the beats that fall into someone's gaps, from a random beat of that person's day on."""

    def loss(beats: Intervals, random: np.random.Generator) -> Lost:
        person = people[random.integers(len(people))]
        time_s = (random.choice(person.time_s) + beats.time_s) % person.time_s[-1]
        following = np.searchsorted(person.time_s, time_s)
        return time_s < person.time_s[following] - person.rr_ms[following] / 1000 - 1e-6

    return loss


def one_gap(share: float) -> Loss:
    """Lose that share of the time in one piece."""

    def loss(beats: Intervals, random: np.random.Generator) -> Lost:
        since = beats.time_s / beats.time_s[-1] - random.uniform(0.05, 0.95 - share)
        return (since > 0) & (since < share)

    return loss


def regular_gaps(gap_s: float, every_s: float) -> Loss:
    """Lose `gap_s` of every `every_s`."""
    return lambda beats, random: (beats.time_s + random.uniform(0, every_s)) % every_s < gap_s


def single_beats(share: float) -> Loss:
    """Lose each beat with that chance."""
    return lambda beats, random: random.random(len(beats)) < share


def losses(people: Sequence[Intervals]) -> dict[str, Loss]:
    """The patterns of loss, by name."""
    return {
        "mmash": real_gaps(people),
        "One gap of 20 %": one_gap(0.2),
        "5 s in 300": regular_gaps(5, 300),
        "8 s in 100": regular_gaps(8, 100),
        "45 s in 150": regular_gaps(45, 150),
        "20 s in 40": regular_gaps(20, 40),
        "2 % of beats": single_beats(0.02),
        "10 % of beats": single_beats(0.1),
        "30 % of beats": single_beats(0.3),
    }


def stretches_of(day: Intervals, length_s: float, count: int) -> list[Intervals]:
    """Stretches spread evenly over the day, or the whole day that many times."""
    if length_s > day.time_s[-1]:
        return [day] * count
    return [between(day, from_s, from_s + length_s) for from_s in np.linspace(0, day.time_s[-1] - length_s, count)]


def errors_of(name: str, uncut: Sequence[Values], cut: Sequence[Values]) -> Floats:
    """The error in each stretch that has an uncut value; NaN where the cut one is withheld."""
    true, found = (np.array([each[name] for each in values], float) for values in (uncut, cut))
    true, found = true[known := np.isfinite(true) & (true != 0)], found[known]
    return found - true if name.startswith(IN_OWN_UNITS) else 100 * (found / true - 1)


def cell(name: str, errors: Floats) -> str:
    """The median error, the size that 9 in 10 stay within, and how often a value is given if not always."""
    given, decimals = errors[np.isfinite(errors)], 2 * name.startswith(IN_OWN_UNITS)
    if len(given) == 0:
        return "none"
    share = f" [{100 * len(given) / len(errors):.0f} %]" * (len(given) < len(errors))
    return f"{np.median(given):+.{decimals}f} ({np.quantile(np.abs(given), 0.9):.{decimals}f}){share}"


def rows_of(
    stretches: Sequence[Intervals], patterns: dict[str, Loss], method: Method, *, every_field: bool
) -> Iterator[tuple[str, ...]]:
    """A row for each index, with a cell for each pattern of loss."""
    uncut, random = [analyse(each, method).values for each in stretches], np.random.default_rng(0)
    cuts = [
        [analyse(without(each, loss(each, random)), method).values for each in stretches] for loss in patterns.values()
    ]
    for name in (name for name in uncut[0] if not name.startswith(COUNTS)) if every_field else SHOWN:
        yield name, *(cell(name, errors_of(name, uncut, cut)) for cut in cuts)


def main(data: Path, *, every_field: bool) -> None:
    day = read_intervals(data / "nsrdb/16265.txt")
    patterns = losses([read_intervals(path) for path in sorted(data.glob("mmash/u*")) if "u03" not in path.name])
    print("Median error (the size that 9 in 10 stay within) [how often a value is given].")
    print("DFA, the autocorrelation and the breathing rate are in their own units, and the rest in percent.\n")
    for detrend in (False, True):
        for length, (length_s, count) in LENGTHS.items():
            stretches = stretches_of(day, length_s, count)
            rows = rows_of(stretches, patterns, Method(detrend=detrend), every_field=every_field)
            table((length + ", detrended" * detrend, *patterns), *rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), every_field="--all" in sys.argv)
