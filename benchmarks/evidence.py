"""The figures in the docs that `stress-monitor validate` does not give. `make evidence` prints them."""

import csv
import sys
from pathlib import Path

import msgspec
import numpy as np

from benchmarks import gate, table, torso
from monitor import Baseline, Monitor, read_intervals, spectral
from monitor.core.reading import FAMILIES, QUANTITIES
from monitor.core.settings import AlertSettings, EngineSettings
from monitor.engine.scoring.calibration import personalised
from monitor.engine.scoring.features import FEATURES, to_indices
from monitor.engine.session_monitor import SessionMonitor
from monitor.sources.simulator import with_artefacts
from monitor.study.analysis.protocol import REST, STRESS
from monitor.study.analysis.segments import between
from monitor.study.validation.cohort import read_cohort
from monitor.study.validation.comparison import model_for, sample
from monitor.study.validation.fitting import MODEL_FEATURES, fit, score_of
from monitor.study.validation.measures import measures_of
from monitor.study.validation.statistics import auc


def synthetic_within_shares(frequencies=200):
    """The published experiment: by exponent, the within-band share of Theil's index at each frequency."""
    time_s, random = np.arange(600) / 2, np.random.default_rng(0)
    spectra = []
    for hz in np.linspace(0.003, 0.4, frequencies):
        y = 1 + 4 * np.cos(2 * np.pi * hz * time_s) + 1.5 * (time_s / 1000 + random.normal(size=len(time_s)))
        spectra.append(spectral.lomb_scargle((y - y.mean()) * np.hanning(len(y)), time_s))
    splits = {exponent: [spectral.decompose_theil(each, exponent) for each in spectra] for exponent in (-1, 0, 1, 2)}
    return {exponent: np.array([each.within / each.total for each in found]) for exponent, found in splits.items()}


def _end_of(rr_ms, clean):
    return Monitor(clean=clean).process(rr_ms)[-1]


def artefact_errors(data, clean="auto", *, only_clean_rest=True):
    """Mean absolute errors after 3 % of the beats of each rest are spoiled, in five ways each.

    A rest in which an interval is 1.75 times the one before has missed beats of its own.
    """
    errors = []
    for path in sorted([*data.glob("gudb/*_sitting.csv"), *data.glob("eegmat/*_rest.csv")]):
        rr_ms = read_intervals(path).rr_ms
        if only_clean_rest and (rr_ms[1:] / rr_ms[:-1]).max() > 1.75:
            continue
        truth = _end_of(rr_ms, "none")
        for seed in range(5):
            found = _end_of(with_artefacts(rr_ms, 0.03, seed), clean)
            rmssd_pct = 100 * (found["rmssd_ms"] / truth["rmssd_ms"] - 1)
            errors.append([rmssd_pct, *(found[name] - truth[name] for name in ("dfa_alpha1", "gini_sequential"))])
    return np.abs(errors).mean(axis=0)


def arrhythmia_pcts(data):
    """Lone ectopic beats found, normal beats flagged, and beats in fibrillation that get a score.

    A lone ectopic beat is A, a, J, S or V between two normal ones; it is found if the interval before
    or after it is corrected. A normal beat is N, L or R, and follows one.
    """
    found, flagged, scored = [], [], []
    for path in sorted(data.glob("mitdb/*.csv")):
        rows = list(csv.DictReader(path.read_text().splitlines()))
        beat, label = (np.array([row[name] for row in rows]) for name in ("beat", "label"))
        readings = Monitor().process([float(row["rr_ms"]) for row in rows])
        corrected, normal, sinus = (readings["corrected"], np.isin(beat, list("NLR")), label == "sinus")
        lone = np.isin(beat, list("AaJSV")) & np.roll(normal, 1) & np.roll(normal, -1) & sinus
        found += list((corrected | np.roll(corrected, -1))[lone])
        flagged += list(corrected[normal & np.roll(normal, 1) & sinus])
        scored += list(readings["status"][label == "afib"] == "ok")
    return [100 * np.mean(each) for each in (found, flagged, scored)]


def status_pcts(data):
    """The sitting and maths files that end with a score, and the jogging files that end as activity."""

    def share(status, *tasks):
        paths = [path for task in tasks for path in data.glob(f"gudb/*_{task}.csv")]
        return 100 * np.mean([_end_of(read_intervals(path).rr_ms, "auto")["status"] == status for path in paths])

    return share("ok", "sitting", "maths"), share("activity", "jogging")


def read_people(data):
    return [each for each in read_cohort([data / "gudb", data / "eegmat"]) if each.can_be_fitted_on]


def alert_figures(people, skipped_s=0, alerts=AlertSettings()):  # noqa: B008
    """Percent of tasks and of rests in which an alert starts, and the median delay.

    The first minute of rest is the baseline. Then rest and task are played, with others' weights.
    """
    delays_s, false_alerts = [], []
    for person in people:
        rest, task = person.beats(REST)[0], person.beats(STRESS)[0]
        baseline = Baseline(indices=to_indices(person.features(REST)[0]))
        monitor = SessionMonitor(EngineSettings(), alerts, baseline, model_for(person, people))
        resting = monitor.process(between(rest, skipped_s, np.inf).rr_ms)
        monitor.gap(0)
        working = monitor.process(task.rr_ms)
        false_alerts.append(resting["alert"].any())
        starts = np.diff(working["alert"].astype(int), prepend=int(resting["alert"][-1])) > 0
        delays_s += list(working["elapsed_s"][starts][:1] - resting["elapsed_s"][-1])
    return 100 * len(delays_s) / len(people), 100 * np.mean(false_alerts), np.median(delays_s)


def held_out_auc(people, names):
    everyone = [measures_of(person, fit([each for each in people if each is not person], names)) for person in people]
    return auc(*(sample(everyone, condition, "score").values for condition in (REST, STRESS)))


def family_rows(people):
    def of(family, names=FEATURES):
        return [name for name in names if QUANTITIES[name].family == family]

    yield "Family", "Alone", "With heart rate", "The model without it"
    for family in FAMILIES:
        without = [name for name in MODEL_FEATURES if name not in of(family)]
        with_rate = ["hr_bpm", *(of(family) if family != "heart_rate" else [])]
        yield (family, *(f"{held_out_auc(people, names):.3f}" for names in (of(family), with_rate, without)))
    yield "every index", f"{held_out_auc(people, FEATURES):.3f}", "", ""


def calibration_aucs(people):
    """General and own weights, calibrated on the first minutes of rest and task and tested on the second."""
    scores = []
    for person in (each for each in people if len(each.minutes[STRESS]) > 1):
        rest, task, model = (person.features(REST), person.features(STRESS), model_for(person, people))
        own = personalised(Baseline(indices=to_indices(rest[0])), task[:1], model).weights
        changes = np.array([rest[1], task[1]]) - rest[0]
        scores.append([score_of(changes, each) for each in (model, msgspec.structs.replace(model, weights=own))])
    return [auc(*np.array(scores)[:, kind].T) for kind in range(2)]


def main(data):
    people = read_people(data)
    table(
        ("Cleaning", "RMSSD error", "α1 error", "Sequential Gini error"),
        *(
            (clean, *"{:.1f} %|{:.3f}|{:.4f}".format(*artefact_errors(data, clean)).split("|"))
            for clean in ("auto", "paper", "none")
        ),
    )
    with_own = artefact_errors(data, only_clean_rest=False)
    print("auto, with the rests that are not clean: {:.1f} %, {:.4f}, {:.4f}".format(*with_own))
    print(
        "mitdb: {:.1f} % of lone ectopics found, {:.2f} % of normals flagged, {:.1f} % of fibrillation scored".format(
            *arrhythmia_pcts(data)
        )
    )
    print("gudb: {:.0f} % of sitting and maths scored, {:.0f} % of jogging is activity".format(*status_pcts(data)))
    for skipped_s, how in ((0, "the whole rest"), (60, "only the rest after the baseline")):
        print(
            "Alerts, playing {}: {:.0f} % of tasks, {:.0f} % of rests, median delay {:.0f} s".format(
                how, *alert_figures(people, skipped_s)
            )
        )
    print("Calibration: AUC {:.3f} with general weights, {:.3f} with own\n".format(*calibration_aucs(people)))
    table(*family_rows(people))
    table(*torso.rows(data))
    table(*gate.rows(data))
    table(
        ("Exponent", "Median within-band share", "Frequencies at which it is over half"),
        *(
            (str(exponent), f"{100 * np.median(each):.0f} %", f"{100 * np.mean(each > 0.5):.0f} %")
            for exponent, each in synthetic_within_shares().items()
        ),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
