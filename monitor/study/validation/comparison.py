"""How well the score, heart rate alone and each index tell rest from the other conditions."""

import logging
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from monitor.core.reading import INDICES
from monitor.core.text import counted
from monitor.engine.scoring.model import Model, bundled_model
from monitor.study.analysis.protocol import REST, STRESS
from monitor.study.validation import statistics
from monitor.study.validation.cohort import Person
from monitor.study.validation.fitting import fit
from monitor.study.validation.measures import HEART_RATE_ALONE, MEASURES, Measures, measures_of
from monitor.study.validation.published import GINI_CUTOFF

FEWEST_TO_FIT = 8
log = logging.getLogger(__name__)


class Comparison(Struct):
    """This class holds how one measure differs between rest and one other condition."""

    paired: statistics.PairedTest
    roc: statistics.Roc | None


class Measure(Struct):
    """This class holds all the statistics of one measure: the score, heart rate alone or an index."""

    conditions: dict[str, statistics.DescriptiveStats]
    against_rest: dict[str, Comparison]
    anova: statistics.Anova | None
    by_person: dict[str, list[float]]  # Means by condition, in the order of `Validation.people`.


class CrossStudyResult(Struct):
    """ROC areas in one study, with weights fitted on the others."""

    score_auc: float
    heart_rate_auc: float


class Validation(Struct):
    """This class holds the whole result of `validate`, as `--json` prints it."""

    schema: int
    people: list[str]
    minutes: dict[str, int]
    poor_minutes: int
    refitted_people: int  # Scored by weights fitted on everyone else; the others, by the shipped ones.
    measures: dict[str, Measure]
    published_gini_rule: statistics.CutoffRule | None
    across_studies: dict[str, CrossStudyResult]
    correlations: dict[str, list[statistics.Correlation]]  # Across people, in each condition.
    adaptive: bool
    unscored_minutes: int  # Of the clean ones.


def validate(people: Sequence[Person], *, refit: bool = False) -> Validation:
    """Compare each condition with rest in every measure, scoring nobody by weights that were fitted on them."""
    models = [model_for(person, people, refit=refit) for person in people]
    if unscored := models.count(None):
        log.warning("%s got no score: refitting takes %d other people", counted(unscored, "subject"), FEWEST_TO_FIT)
    everyone = [measures_of(person, model) for person, model in zip(people, models, strict=True)]
    conditions = sorted(
        {name for each in everyone for name in each}, key=lambda name: (name != REST, name != STRESS, name)
    )
    measures = {name: _measure(everyone, conditions, name) for name in MEASURES}
    rest, stress = (sample(everyone, condition, "gini_sequential").values for condition in (REST, STRESS))
    return Validation(
        schema=1,
        people=[f"{person.study}/{person.name}" for person in people],
        minutes={name: sum(len(person.minutes.get(name, ())) for person in people) for name in conditions},
        poor_minutes=sum(person.poor_minutes for person in people),
        refitted_people=sum(model is not None and model is not bundled_model() for model in models),
        measures=measures,
        published_gini_rule=statistics.apply_rule(rest, stress, GINI_CUTOFF, "above") if len(stress) else None,
        across_studies=_across_studies(people),
        correlations={
            condition: statistics.correlate({name: np.array(measures[name].by_person[condition]) for name in INDICES})
            for condition in conditions
        },
        adaptive=people[0].settings.engine.adaptive,
        unscored_minutes=sum(int(np.isnan(own["score"].minutes).sum()) for each in everyone for own in each.values()),
    )


def rows_by_person(result: Validation) -> list[dict[str, str | float]]:
    """A row for each person and each condition that they have, with the mean of every measure."""
    rows: list[dict[str, str | float]] = []
    for place, whole_name in enumerate(result.people):
        study, _, person = whole_name.rpartition("/")
        for condition in result.minutes:
            means = {name: measure.by_person[condition][place] for name, measure in result.measures.items()}
            if np.isfinite(list(means.values())).any():
                rows.append({"study": study, "person": person, "condition": condition, **means})
    return rows


def model_for(person: Person, people: Sequence[Person], *, refit: bool = False) -> Model | None:
    """Return weights that have never seen this person, or None if there are too few others to fit on."""
    if not refit and person.fingerprints.isdisjoint(bundled_model().fitted_on):
        return bundled_model()
    return _fit_without([person], people)


def _fit_without(left_out: Sequence[Person], people: Sequence[Person]) -> Model | None:
    unseen = {mark for person in left_out for mark in person.fingerprints}
    others = [each for each in people if each.can_be_fitted_on and each.fingerprints.isdisjoint(unseen)]
    return fit(others) if len(others) >= FEWEST_TO_FIT else None


def sample(everyone: Sequence[Measures], condition: str, name: str) -> statistics.Sample:
    """Return a measure's value in every minute of a condition, with the person whom each came from."""
    own = [each[condition][name].minutes if condition in each else np.zeros(0) for each in everyone]
    values, owners = (np.concatenate(own), np.repeat(np.arange(len(own), dtype=float), list(map(len, own))))
    return statistics.Sample(values[~np.isnan(values)], owners[~np.isnan(values)])


def roc_against_rest(everyone: Sequence[Measures], condition: str, name: str) -> statistics.Roc | None:
    """Return a measure's ROC curve among the people who have a value in both conditions, or None if nobody has."""
    rest, other = sample(everyone, REST, name), sample(everyone, condition, name)
    both = np.intersect1d(rest.owners, other.owners)
    return statistics.roc(
        *(statistics.Sample(*(column[np.isin(each.owners, both)] for column in each)) for each in (rest, other))
    )


def _measure(everyone: Sequence[Measures], conditions: Sequence[str], name: str) -> Measure:
    means = {
        condition: np.array([each[condition][name].value if condition in each else np.nan for each in everyone])
        for condition in conditions
    }
    return Measure(
        conditions={condition: statistics.summarise(values) for condition, values in means.items()},
        against_rest={
            condition: Comparison(
                statistics.compare(means[REST], means[condition]), roc_against_rest(everyone, condition, name)
            )
            for condition in conditions[1:]
        },
        anova=statistics.repeated_anova(means),
        by_person={condition: values.tolist() for condition, values in means.items()},
    )


def _across_studies(people: Sequence[Person]) -> dict[str, CrossStudyResult]:
    found = {}
    for study in dict.fromkeys(person.study for person in people if person.can_be_fitted_on):
        members = [person for person in people if person.study == study and person.can_be_fitted_on]
        if model := _fit_without(members, people):
            everyone = [measures_of(person, model) for person in members]
            areas = (
                statistics.auc(sample(everyone, REST, name).values, sample(everyone, STRESS, name).values)
                for name in ("score", HEART_RATE_ALONE)
            )
            found[study] = CrossStudyResult(*areas)
    return found
