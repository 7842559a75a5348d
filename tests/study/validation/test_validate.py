import shutil

import numpy as np
import pytest
from scipy import stats

from monitor.engine.scoring.model import bundled_model
from monitor.study.analysis.protocol import split_name
from monitor.study.validation import statistics
from monitor.study.validation.cohort import read_cohort
from monitor.study.validation.comparison import model_for, validate
from monitor.study.validation.measures import measures_of
from tests.support import calm, cli, strict_json, write_beats


def test_the_score_beats_heart_rate_alone_on_held_out_people(shared):
    result = strict_json(cli("validate", shared / "data/gudb", shared / "data/eegmat", "--json").stdout)
    score, alone = (result["measures"][name]["against_rest"]["stress"]["roc"] for name in ("score", "hr_change_pct"))
    assert score["auc"] >= max(0.93, alone["auc"] + 0.02)
    assert score["auc_low"] < score["auc"] < score["auc_high"]
    assert result["refitted_people"] == len(result["people"]) == 59
    assert result["across_studies"].keys() == {"gudb", "eegmat"}
    assert result["published_gini_rule"]["cutoff"] == 0.447


def test_tables_for_a_new_study_with_three_levels(study):
    done = cli("validate", study)
    for text in ("stress against rest", "ANOVA", "rest/walk", "0.447", "correlations", "0 were scored by weights"):
        assert text in done.stdout
    assert "skipped" in done.stderr
    assert "Score" in cli("validate", study, "--refit").stdout


def test_one_person_is_no_crash(study):
    for path in study.glob("p[1-9]*"):
        path.unlink()
    result = strict_json(cli("validate", study, "--json").stdout)
    assert result["measures"]["score"]["against_rest"]["stress"]["paired"]["wilcoxon_p"] is None
    assert "Score" in cli("validate", study).stdout


def test_a_folder_without_rest_is_refused(tmp_path):
    assert "PERSON_rest.csv" in cli("validate", tmp_path, code=2).stderr


def test_a_renamed_training_subject_never_meets_the_shipped_weights(shared, study):
    for task, condition in (("sitting", "rest"), ("maths", "stress")):
        shutil.copy(shared / f"data/gudb/s03_{task}.csv", study / f"known_{condition}.csv")
    known, new, *_ = people = read_cohort([study, study])
    assert model_for(new, people) is bundled_model()
    assert known.fingerprints.isdisjoint(model_for(known, people).fitted_on)
    assert validate(people).refitted_people == 1


def test_no_minute_of_rest_is_scored_against_itself_and_minutes_do_not_overlap(tmp_path):
    slow, fast = calm(60, hr_bpm=60), calm(60, 1, hr_bpm=75)
    write_beats(tmp_path / "p1_rest.txt", np.concatenate([slow, fast]))
    write_beats(tmp_path / "p2_rest.txt", calm(90))
    both, short = people = read_cohort([tmp_path])
    rest, own_rest = (measures_of(each, bundled_model())["rest"] for each in people)
    assert rest["hr_change_pct"].minutes == pytest.approx([-20, 25], abs=4)  # Against both, they would be half as far.
    assert (rest["score"].minutes[0] < 5, rest["score"].minutes[1] > 95) == (True, True)
    assert np.isnan([own_rest["score"].minutes, own_rest["hr_change_pct"].minutes]).all()
    assert sum(row["beats"] for row in both.minutes["rest"]) <= len(both.beats("rest")[0])
    assert not short.rest.is_held_out


@pytest.mark.parametrize("shift", [0.8, -0.8])
def test_roc_against_scikit_learn(shift):
    from sklearn.metrics import roc_auc_score, roc_curve

    rest, other = (np.random.default_rng(seed).normal(mean, 1, 80).round(1) for seed, mean in ((0, 0), (1, shift)))
    owners, truth, values = np.arange(80.0) // 2, np.repeat([0, 1], 80), np.append(rest, other)
    ours = statistics.roc(statistics.Sample(rest, owners), statistics.Sample(other, owners))
    false_rates, true_rates, _ = roc_curve(truth, np.sign(shift) * values)
    assert ours.auc == pytest.approx(roc_auc_score(truth, values))
    assert ours.youden.sensitivity + ours.youden.specificity - 1 == pytest.approx(max(true_rates - false_rates))


def test_more_minutes_of_the_same_people_do_not_narrow_the_interval():
    rest, other = np.random.default_rng(0).normal([[0], [1]], 1, (2, 20))
    few, many = (
        statistics.roc(
            *(statistics.Sample(np.tile(each, copies), np.tile(np.arange(20.0), copies)) for each in (rest, other))
        )
        for copies in (1, 10)
    )
    assert (many.auc_low, many.auc_high) == pytest.approx((few.auc_low, few.auc_high))
    assert few.auc_high - few.auc_low > 0.15


def test_paired_effects_by_hand():
    paired = statistics.compare(np.array([1.0, 2, 3, 4, 5]), np.array([2.0, 4, 6, 0, np.nan]))
    assert (paired.people, paired.rose, paired.rank_biserial) == (4, 3, pytest.approx((1 + 2 + 3 - 4) / 10))
    assert paired.cohens_d == pytest.approx(0.5 / np.sqrt((5 / 3 + 20 / 3) / 2))


def test_anova_against_a_regression_on_people_and_levels():
    table = np.random.default_rng(0).normal([0, 0.5, 1], 1, (12, 3))
    people, levels = np.repeat(np.eye(12), 3, axis=0), np.tile(np.eye(3)[:, 1:], (12, 1))
    without, full = (np.linalg.lstsq(design, table.ravel())[1][0] for design in (people, np.hstack([people, levels])))
    anova = statistics.repeated_anova(dict(zip("abc", table.T, strict=True)))
    assert anova.f == pytest.approx((without - full) / 2 / (full / 22))
    smallest = min(stats.ttest_rel(table[:, a], table[:, b]).pvalue for a, b in ((0, 1), (0, 2), (1, 2)))
    assert min(anova.pairwise_p.values()) == pytest.approx(3 * smallest)


def test_shapiro_wilk_chooses_the_correlation():
    normal = stats.norm.ppf(np.linspace(0.01, 0.99, 40))
    found = statistics.correlate({"a": normal, "b": -normal, "skewed": np.exp(2 * normal)})
    assert [(each.method, round(each.r)) for each in found] == [("pearson", -1), ("spearman", 1), ("spearman", -1)]


@pytest.mark.parametrize(
    ("stem", "whole_session", "expected"),
    [
        ("s18_hand_bike", False, ("s18", "hand_bike")),
        ("subject_01_rest", False, ("subject_01", "rest")),
        ("subject_01_walk", False, ("subject_01", "walk")),
        ("anna_smith_task", False, ("anna_smith", "task")),
        ("anna_walk", False, ("anna", "walk")),
        ("2024_03_rest", False, ("2024_03", "rest")),
        ("subject_01", True, ("subject_01", "")),
        ("anna_smith", True, ("anna_smith", "")),
        ("p1_day2", True, ("p1", "day2")),
    ],
)
def test_whose_a_file_is(stem, whole_session, expected):
    assert split_name(stem, whole_session=whole_session) == expected


def test_people_with_underscores_in_their_names_are_kept_apart_and_listed(shared, caplog):
    caplog.set_level("INFO")
    assert len(read_cohort([shared / "cases/underscore_ids"])) == 5
    assert "found 5 subjects: subject_01, subject_02, " in caplog.text
    assert "conditions: rest (5), stress (5)" in caplog.text
