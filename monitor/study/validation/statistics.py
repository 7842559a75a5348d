"""The statistics of a validation. A value that cannot be had is NaN."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct
from scipy import stats

from monitor.core.intervals import Floats

RESAMPLES = 2000
FEWEST_PEOPLE = 3


class DescriptiveStats(Struct):
    """This class describes how one measure is spread over people in one condition."""

    people: int
    mean: float
    sd: float
    cv_pct: float


class PairedTest(Struct):
    """This class holds Wilcoxon's test and the effect sizes of each person's change from rest."""

    people: int
    rose: int
    wilcoxon_p: float
    cohens_d: float  # With the pooled SD.
    rank_biserial: float


class CutoffRule(Struct):
    """This class holds a cut-off, and how well it tells another condition from rest."""

    cutoff: float
    direction: Literal["above", "below"]  # The side of the cut-off, itself included, that is not rest.
    sensitivity: float
    specificity: float


class Roc(Struct):
    """This class holds a ROC curve, its area with a 95 % interval, and Youden's best cut-off."""

    auc: float  # Below 0.5 if the value falls.
    auc_low: float
    auc_high: float
    youden: CutoffRule
    false_rates: list[float]
    true_rates: list[float]


class Correlation(Struct):
    """This class holds the correlation of two indices across people."""

    first: str
    second: str
    method: Literal["pearson", "spearman"]
    r: float
    p: float


class Anova(Struct):
    """This class holds a repeated-measures ANOVA over the conditions, and its pairwise tests."""

    people: int
    f: float
    p: float
    pairwise_p: dict[str, float]  # Paired t-tests with Holm's correction, by "first/second".


class Sample(NamedTuple):
    """Values, and the number of the person that each came from."""

    values: Floats
    owners: Floats


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence warnings about constant or scarce data, since the NaN that results says enough."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def summarise(values: Floats) -> DescriptiveStats:
    """Return the count, mean, sample SD and coefficient of variation of the values that are not NaN."""
    known = values[~np.isnan(values)]
    with _quietly():
        mean, sd = known.mean(), known.std(ddof=1)
        return DescriptiveStats(len(known), float(mean), float(sd), float(100 * sd / abs(mean)))


def compare(rest: Floats, other: Floats) -> PairedTest:
    """Return Wilcoxon's test and the effect sizes of the change from rest, given one value a person in each."""
    both = ~np.isnan(rest + other)
    rest, other = rest[both], other[both]
    changes = (other - rest)[other != rest]
    if len(changes) < FEWEST_PEOPLE:
        return PairedTest(len(rest), int((changes > 0).sum()), math.nan, math.nan, math.nan)
    ranks = stats.rankdata(np.abs(changes))
    with _quietly():
        effect = (other.mean() - rest.mean()) / np.sqrt((rest.var(ddof=1) + other.var(ddof=1)) / 2)
        p = stats.wilcoxon(changes).pvalue
    return PairedTest(
        len(rest), int((changes > 0).sum()), float(p), float(effect), float(np.sign(changes) @ ranks / ranks.sum())
    )


def auc(rest: Floats, other: Floats) -> float:
    """Return the chance that a value of `other` exceeds one of rest, with ties as half; NaN if either is empty."""
    if len(rest) == 0 or len(other) == 0:
        return math.nan
    return float(_win_counts(rest, other).mean() / len(rest))


def _win_counts(rest: Floats, other: Floats) -> Floats:
    """How many values of rest each other value beats. A tie is half a win."""
    ordered = np.sort(rest)
    wins: Floats = (np.searchsorted(ordered, other, "left") + np.searchsorted(ordered, other, "right")) / 2
    return wins


def apply_rule(rest: Floats, other: Floats, cutoff: float, direction: Literal["above", "below"]) -> CutoffRule:
    """Return a cut-off's sensitivity and specificity; a value on the cut-off counts as not rest."""
    sign = 1 if direction == "above" else -1
    return CutoffRule(
        cutoff, direction, float(np.mean(sign * other >= sign * cutoff)), float(np.mean(sign * rest < sign * cutoff))
    )


def roc(rest: Sample, other: Sample) -> Roc | None:
    """Return the ROC curve, or None; its interval resamples people, as one person's minutes are not independent."""
    if len(rest.values) == 0 or len(other.values) == 0:
        return None
    area = auc(rest.values, other.values)
    cutoffs = np.unique(np.append(rest.values, other.values))[::-1]
    false_rates, true_rates = (
        1 - np.searchsorted(np.sort(each.values), cutoffs) / len(each.values) for each in (rest, other)
    )
    if area >= 0.5:
        youden = apply_rule(rest.values, other.values, float(cutoffs[np.argmax(true_rates - false_rates)]), "above")
    else:
        below = min(int(np.argmax(false_rates - true_rates)) + 1, len(cutoffs) - 1)
        youden = apply_rule(rest.values, other.values, float(cutoffs[below]), "below")
    return Roc(area, *_interval(rest, other), youden, [0.0, *false_rates.tolist()], [0.0, *true_rates.tolist()])


def _interval(rest: Sample, other: Sample) -> tuple[float, float]:
    people = np.unique(np.append(rest.owners, other.owners))
    if len(people) < FEWEST_PEOPLE:
        return math.nan, math.nan
    # Whose each minute is, as a matrix; then the wins and the pairs between any two people.
    in_rest, in_other = ((each.owners[:, None] == people).astype(float) for each in (rest, other))
    wins = np.array([_win_counts(rest.values[rest.owners == person], other.values) @ in_other for person in people])
    drawn = np.random.default_rng(0).multinomial(len(people), np.full(len(people), 1 / len(people)), RESAMPLES)
    with _quietly():
        areas = ((drawn @ wins) * drawn).sum(axis=1) / ((drawn @ in_rest.sum(axis=0)) * (drawn @ in_other.sum(axis=0)))
    low, high = np.nanquantile(areas, [0.025, 0.975])
    return float(low), float(high)


def correlate(columns: Mapping[str, Floats]) -> list[Correlation]:
    """Correlate each pair of columns: Pearson's where Shapiro-Wilk finds both normal at 5 %, else Spearman's."""
    found = []
    with _quietly():
        normal = {name: stats.shapiro(values[~np.isnan(values)]).pvalue > 0.05 for name, values in columns.items()}
        for first, second in combinations(columns, 2):
            both = ~np.isnan(columns[first] + columns[second])
            if both.sum() >= FEWEST_PEOPLE:
                pearson = normal[first] and normal[second]
                x, y = columns[first][both], columns[second][both]
                r, p = stats.pearsonr(x, y) if pearson else stats.spearmanr(x, y)
                found.append(Correlation(first, second, "pearson" if pearson else "spearman", float(r), float(p)))
    return found


def repeated_anova(levels: Mapping[str, Floats]) -> Anova | None:
    """Run a one-way repeated-measures ANOVA on the people who have every level, assuming sphericity."""
    table = np.column_stack(list(levels.values()))
    table = table[~np.isnan(table).any(axis=1)]
    people, count = table.shape
    if count < 3 or people < FEWEST_PEOPLE:
        return None
    within = table - table.mean(axis=1, keepdims=True)
    effects = within.mean(axis=0)
    pairs = list(combinations(range(count), 2))
    with _quietly():
        f = (people * effects @ effects) / (((within - effects) ** 2).sum() / (people - 1))
        raw_p = np.array([stats.ttest_rel(table[:, a], table[:, b]).pvalue for a, b in pairs])
    order = np.argsort(raw_p)
    holm_p = np.minimum(np.maximum.accumulate(raw_p[order] * np.arange(len(pairs), 0, -1)), 1)[np.argsort(order)]
    names = list(levels)
    pairwise = {f"{names[a]}/{names[b]}": float(p) for (a, b), p in zip(pairs, holm_p, strict=True)}
    return Anova(people, float(f), float(stats.f.sf(f, count - 1, (count - 1) * (people - 1))), pairwise)
