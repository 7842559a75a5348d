"""A validation, as tables."""

from collections.abc import Iterator

from monitor.study.analysis.protocol import REST, STRESS
from monitor.study.tables import Table, number, p_value
from monitor.study.validation.comparison import Validation
from monitor.study.validation.measures import MEASURES
from monitor.study.validation.published import GINI_CUTOFF, PUBLISHED

STRONGEST_CORRELATIONS = 12


def tables_of(validation: Validation) -> Iterator[Table]:
    """Yield the means by condition, each comparison with rest, and whichever further tables the data allow."""
    yield _by_condition(validation)
    for condition in list(validation.minutes)[1:]:
        yield _against_rest(validation, condition)
    if STRESS in validation.minutes:
        yield _published(validation)
    if validation.across_studies:
        rows = [
            (study, number(each.score_auc, 3), number(each.heart_rate_auc, 3))
            for study, each in validation.across_studies.items()
        ]
        yield Table("Fitted on the other studies", ("Tested on", "Score AUC", "Heart rate alone"), rows)
    if any(measure.anova for measure in validation.measures.values()):
        yield _anova(validation)
    if validation.correlations[REST]:
        yield _correlations(validation)


def _by_condition(validation: Validation) -> Table:
    rows = []
    for name, measure in validation.measures.items():
        quantity, cells = MEASURES[name], []
        for each in measure.conditions.values():
            cells += [f"{quantity.show(each.mean)} ± {quantity.show(each.sd)}", number(each.cv_pct, 0)]
        rows.append((quantity.heading, *cells))
    minutes = ", ".join(f"{count} of {name}" for name, count in validation.minutes.items())
    return Table(
        f"Mean ± SD over {len(validation.people)} people",
        ("", *(text for condition in validation.minutes for text in (condition, "CV %"))),
        rows,
        f"Clean minutes: {minutes}; {validation.poor_minutes} left out for poor signal. "
        f"{validation.unscored_minutes} of the clean ones have no score, as in physical activity. "
        "Each person's first rest is their baseline, and each of its minutes is scored against the others. "
        f"{'The reference adapts. ' * validation.adaptive}{validation.refitted_people} were scored by "
        "weights fitted on everyone else, and any others by the shipped weights, which never saw them.",
    )


def _against_rest(validation: Validation, condition: str) -> Table:
    rows = []
    for name, measure in validation.measures.items():
        paired, roc = measure.against_rest[condition].paired, measure.against_rest[condition].roc
        cells = [
            f"{paired.rose}/{paired.people}",
            p_value(paired.wilcoxon_p),
            number(paired.cohens_d),
            number(paired.rank_biserial),
        ]
        if roc:
            rule = roc.youden
            cells += [number(roc.auc, 3), f"{number(roc.auc_low)}–{number(roc.auc_high)}"]
            cells += [
                f"{'≥' if rule.direction == 'above' else '≤'} {MEASURES[name].show(rule.cutoff)}",
                number(rule.sensitivity),
                number(rule.specificity),
            ]
        rows.append((MEASURES[name].heading, *cells, *["–"] * (9 - len(cells))))
    return Table(
        f"{condition} against rest",
        ("", "Rose", "p", "d", "r", "AUC", "95 % CI", "Cut-off", "Sens.", "Spec."),
        rows,
        "Wilcoxon's p, Cohen's d and the rank-biserial r are over people. The ROC area is over minutes, its interval "
        "over people; below 0.5 the value falls. Youden's cut-off is chosen on these same minutes.",
    )


def _published(validation: Validation) -> Table:
    rows = []
    for name, theirs in PUBLISHED.items():
        show, ours = MEASURES[name].show, validation.measures[name]
        roc = ours.against_rest[STRESS].roc
        measured = f"{show(ours.conditions[REST].mean)} → {show(ours.conditions[STRESS].mean)}"
        published = f"{show(theirs.rest)} → {show(theirs.stress)}"
        rows.append(
            (
                MEASURES[name].heading,
                published,
                number(theirs.auc, 3),
                measured,
                number(roc.auc if roc else None, 3),
                theirs.study,
            )
        )
    rule = validation.published_gini_rule
    return Table(
        "Published and measured, rest → stress",
        ("", "Published", "AUC", "Measured", "AUC", "Study"),
        rows,
        f"As a rule, the published sequential Gini ≥ {GINI_CUTOFF} has a sensitivity of {number(rule.sensitivity)} "
        f"and a specificity of {number(rule.specificity)} here. The studies used longer windows than these 60 s."
        if rule
        else "",
    )


def _anova(validation: Validation) -> Table:
    tests = {name: measure.anova for name, measure in validation.measures.items() if measure.anova}
    rows = [
        (
            MEASURES[name].heading,
            str(each.people),
            number(each.f, 1),
            p_value(each.p),
            *map(p_value, each.pairwise_p.values()),
        )
        for name, each in tests.items()
    ]
    header = ("", "People", "F", "p", *next(iter(tests.values())).pairwise_p)
    return Table("Repeated-measures ANOVA", header, rows, "Pairs are paired t-tests with Holm's correction.")


def _correlations(validation: Validation) -> Table:
    across = [
        each for each in validation.correlations[REST] if MEASURES[each.first].family != MEASURES[each.second].family
    ]
    strongest = sorted((each for each in across if each.r == each.r), key=lambda each: -abs(each.r))[
        :STRONGEST_CORRELATIONS
    ]
    rows = [
        (
            f"{MEASURES[each.first].label} and {MEASURES[each.second].label}",
            each.method.title(),
            number(each.r),
            p_value(each.p),
        )
        for each in strongest
    ]
    note = "--json has every pair, in every condition."
    return Table("The strongest correlations between families, at rest", ("", "Method", "r", "p"), rows, note)
