"""The cohort takes its people and visits from the study, and keeps movements, groups and mere priors apart."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import labkit
from labkit import figures
from labkit.cohort import Cohort, group_curves, load_cohort, tables, write_curves
from labkit.cohort.series import contrasts, series_of
from labkit.cohort.summary import Entry, write_summary
from labkit.report.views.cohort import side_by_side
from support import write_study

KNEE = "knee_flexion_deg"


def entries_of(folder, limbs):
    """An entry for each limb of a study, with the femur length that `limbs` gives beside its settings."""
    study = labkit.load_study(write_study(folder, *(settings for settings, _ in limbs)))
    return [
        Entry(name, study[name].person, own["side"], "leg", "ok", values={"femur_length_mm": {"value": length}}).at(
            study[name].limb.visit
        )
        for name, (own, length) in zip(study, limbs, strict=True)
    ]


def limb(name, static, **more):
    return {"id": name, "side": "right" if name.endswith("R") else "left", "static": static, **more}


def test_conditions_on_one_standing_trial_are_one_visit_of_one_person(tmp_path):
    limbs = [
        (limb(f"{who}-{condition}-{side}", f"{who}.c3d", gait={"trials": [f"{who}-{condition}.c3d"]}), length)
        for who, length in (("A", 400), ("B", 420))
        for condition in ("barefoot", "shod")
        for side in "RL"
    ]
    sample = Cohort(entries_of(tmp_path, limbs)).sample("leg", "femur_length_mm")
    assert (sample.spread.people, sample.spread.limbs, sample.spread.mean) == (2, 4, 410)
    with pytest.raises(labkit.LabkitError, match="no limb was measured twice"):
        sample.repeatability()


def test_only_a_new_standing_trial_is_a_repeat_visit(tmp_path):
    visits = [("barefoot-R", "pre.c3d", 400), ("shod-R", "pre.c3d", 400), ("later-R", "post.c3d", 406)]
    entries = entries_of(tmp_path, [(limb(name, static, person="A"), length) for name, static, length in visits])
    sample = Cohort(entries).sample("leg", "femur_length_mm")
    assert (sample.spread.mean, sample.repeatability().visits) == (403, 2)
    assert sample.repeatability().sd == pytest.approx(6 / np.sqrt(2))


def walk(person, level, movement="barefoot", activity="walking", side="left", joints="landmarks", **more):
    values = {"cycles": {"value": 3, "method": joints}, "speed_m_s": {"value": level / 10, "method": joints}}
    name = "-".join(filter(None, [person, more.get("visit")]))
    about = {"visit_id": name, "visit_person": person, "placement": name, "movement": movement, "activity": activity}
    return Entry(
        f"{name}-{side}", person, side, "gait", "ok", values=values, curves={KNEE: [level] * 101}, **about | more
    )


def test_different_movements_are_never_pooled():
    runs = [walk("A", 40, "fast", "running"), walk("B", 50, "fast", "running")]
    cohort = Cohort([*runs, walk("A", 10), walk("B", 14), walk("A", 20, "shod"), walk("C", 90, "fast", "stairs")])
    assert cohort.movements == ["fast (running)", "barefoot", "shod", "fast (stairs)"]
    assert cohort.sample("gait", "speed_m_s").spread.mean == pytest.approx(1.2)
    assert group_curves(cohort)["landmarks"][KNEE].mean[0] == 12
    assert group_curves(cohort.only(movement="fast (running)"))["landmarks"][KNEE].mean[0] == 45
    with pytest.raises(labkit.LabkitError, match="Did you mean 'shod'"):
        cohort.only(movement="shoe")


def test_a_value_of_both_legs_is_no_third_limb():
    both = replace(walk("A", 50), id="A", side=None, curves={})
    spread = Cohort([walk("A", 10), walk("A", 12, side="right"), both]).sample("gait", "speed_m_s").spread
    assert (spread.mean, spread.limbs) == (pytest.approx(1.1), 2)


def test_the_values_of_both_legs_go_when_either_leg_does():
    both = replace(walk("A", 1), id="A", side=None, values={"cadence_steps_min": {"value": 110}}, curves={})
    cohort = Cohort([walk("A", 10), walk("A", 12, side="right"), both, walk("B", 14)])
    assert "cadence_steps_min" in cohort.without("B").quantities("gait")
    assert [entry.id for entry in cohort.without("A-left").entries] == ["A-right", "B-left"]
    assert [entry.id for entry in cohort.without("A").entries] == ["B-left"]


@pytest.fixture(scope="module")
def trial():
    """Patients before and after, whose knees change by 5°, and controls."""
    patients = {"A": 20.0, "B": 26.0, "C": 31.0, "D": 35.0}
    name = "<b>$patients$"
    entries = [walk(who, level + 5 + level / 100, group=name, visit="post") for who, level in patients.items()]
    entries += [walk(who, level, group=name, visit="pre") for who, level in patients.items()]
    return entries + [walk(who, level, group="controls", visit="pre") for who, level in {"E": 18.0, "F": 32.0}.items()]


def test_each_group_and_visit_is_set_against_its_baseline(trial):
    groups, visits = contrasts(series_of(Cohort(trial), "gait", "walking"))
    assert (groups.kind, groups.second, groups["left"].curves[KNEE].mean[0]) == ("groups", "controls, pre (N = 2)", 3)
    assert groups.summary.startswith("No difference")
    assert visits.kind == "paired groups"
    assert "knee flexion (left up to 5.3° higher)" in visits.summary


def test_the_page_shows_them_side_by_side_and_names_stay_text(trial):
    page = side_by_side(Cohort(trial))
    assert "<th>&lt;b&gt;$patients$, post (N = 4)</th>" in page
    assert "<b>$" not in page
    assert "<td>2.50 ± 0.99</td>" in page
    assert page.count("<img") == 3
    assert not side_by_side(Cohort(trial).only(group="controls"))


def test_one_tidy_table_has_all_curves(trial, tmp_path):
    write_curves(tmp_path, [*trial, walk("G", 7.0, "=shod")])
    table = pd.read_csv(tmp_path / "curves.csv")
    assert len(table) == 11 * 101
    assert not table.duplicated(["id", "movement", "quantity", "percent"]).any()
    row = table.query("person == 'B' and visit == 'pre' and percent == 100")
    assert row[["side", "movement", "quantity", "value"]].to_numpy().tolist() == [["left", "barefoot", KNEE, 26]]
    assert table.movement.iloc[-1] == "'=shod"
    write_curves(tmp_path, [])
    assert not (tmp_path / "curves.csv").exists()


def ankle(name, inclination, arch, **marks):
    angles = {
        f"{joint}_{angle}_deg": 42.0 for joint in ("subtalar", "talocrural") for angle in ("inclination", "deviation")
    }
    values = {key: {"value": value, "low": 0, "high": 90, "source": "population"} for key, value in angles.items()}
    values["subtalar_inclination_deg"] |= {"value": inclination, "source": "movement"} | marks
    return Entry(name, name, "right", "ankle", "ok", {"arch": arch}, values=values)


def test_a_population_mean_and_a_value_in_doubt_stay_out_of_statistics_and_regressions():
    marked = [ankle("D", 42, 9, source="population"), ankle("E", 80, 0, failed_checks=["not_rigid"])]
    cohort = Cohort([ankle("A", 30, 1), ankle("B", 32, 2), ankle("C", 34, 3), *marked])
    sample = cohort.sample("ankle", "subtalar_inclination_deg")
    assert (sample.spread.mean, sample.spread.people, sample.regression("arch").slope) == pytest.approx((32, 3, 2))
    assert sample.left_out == {"D": "population mean", "E": "affected by a failed check"}
    table = tables.group_table(cohort, "ankle")
    assert "<td>Subtalar deviation (°)</td><td>population mean</td>" in table
    assert "failed check affects are left out, for E" in table
    assert "Subtalar deviation" not in tables.regression_table(cohort, "ankle")
    assert figures.cohort_axes(Cohort(marked)) is None


def test_a_released_summary_opens_whole_with_measures_named_as_the_new_columns(tmp_path):
    measures = {"visit": 2.0, "group": "patients", "movement": "slow", "age": 9.0}
    old = {"id": "A", "person": "A", "side": "left", "analysis": "gait", "status": "ok", "measures": measures}
    old["values"] = {"speed_m_s": {"value": 1.1}}
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 1, "study": "s.toml", "entries": [old]}))
    table = labkit.load_results(tmp_path)
    assert list(table.iloc[0].items())[-4:] == list(measures.items())
    cohort = load_cohort(tmp_path)
    assert (cohort.visits, cohort.groups, cohort.movements) == (["2"], ["patients"], ["gait"])
    assert cohort.measures == ["visit", "age"]


def test_the_summary_has_the_visit_the_group_and_the_movement(tmp_path):
    write_summary(tmp_path, "study.toml", [walk("A", 10, visit="pre", group="patients", measures={"visit": 1.0})])
    row = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    assert row[["visit", "group", "movement", "measures.visit"]].tolist() == ["pre", "patients", "barefoot", 1]
