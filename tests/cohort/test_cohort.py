import html
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import labkit
from labkit import figures
from labkit.batch.overview import write_index
from labkit.batch.summary import stored_result
from labkit.cohort import Cohort, load_cohort, tables
from labkit.cohort.summary import Entry
from labkit.report.plots.style import png
from labkit.simulate import ankle_study
from support import ROOT, edit, run_without_notebooks

INCLINATION = "subtalar_inclination_deg"


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """14 people, one of them seen 8 times, with the default model and with the 11-parameter one."""
    study = ankle_study(tmp_path_factory.mktemp("cohort"), slope=0.45)
    edit(study, '"{id}/', '"{files}/')
    sheet = pd.read_csv(study.parent / "subjects.csv")
    sheet.assign(files=sheet["id"]).to_csv(study.parent / "subjects.csv", index=False)
    second = '[[subjects_from]]\nsheet = "subjects.csv"\nid = "{id}-11"\nankle.model = "11-parameter"\n'
    edit(study, "[defaults]", f"{second}[defaults]")
    run_without_notebooks(study, study.parent / "results")
    return study.parent


def first_table(page):
    rows = re.findall("<tr.*?>(.*?)</tr>", re.search("<table.*?</table>", page, re.DOTALL)[0], re.DOTALL)
    return [[html.unescape(cell) for cell in re.findall("<t[hd].*?>(.*?)</t[hd]>", row)] for row in rows]


@pytest.mark.slow
def test_the_page_has_the_layout_of_table_2(simulated):
    page = (simulated / "results/index.html").read_text("utf-8")
    groups, methods, *rows = first_table(page)
    assert groups == ["", "Group (N = 14 people)", "One person (N = 8 visits)", "van den Bogert 1994", "Inman 1976"]
    assert methods[1:7] == ["anatomical, with prior", "data alone", "11-parameter"] * 2
    assert [row[0].split(" (")[0] for row in rows] == [
        *("Shank rigidity", "Foot rigidity", "Subtalar inclination", "Subtalar deviation"),
        *("Talocrural inclination", "Talocrural deviation", "Axis gap", "Fit error"),
    ]
    assert rows[2][7:] == ["35.3 ± 4.8", "37.4 ± 2.7", "38.5 ± 0.7", "39.3 ± 0.4", "42 ± 9"]
    assert rows[3][3] == rows[3][6] == "fixed at 0"
    table = labkit.load_results(simulated / "results").query("quantity == @INCLINATION and method == 'anatomical'")
    people, visits = table.groupby("person")["value"].mean(), table.query("person == 'P01'")["value"]
    assert [rows[2][1], rows[2][4]] == [f"{each.mean():.1f} ± {each.std():.1f}" for each in (people, visits)]
    assert "pulls every ankle toward its prior" in page
    assert page.count("<img") == 2


@pytest.mark.slow
def test_the_planted_slope_and_the_true_group_are_found(simulated):
    sample = load_cohort(simulated / "results").sample("ankle", INCLINATION, "anatomical")
    truth = pd.read_csv(simulated / "truth.csv")[INCLINATION]
    for each in (sample, sample.data_only):
        line = each.regression("arch_height_mm")
        assert 0 < line.slope_interval[0] < 0.45 < line.slope_interval[1]
        assert len(line.x) == each.spread.people == 14
        assert each.spread.mean == pytest.approx(truth.mean(), abs=2)


@pytest.mark.slow
def test_the_cohort_template_runs_under_papermill(simulated):
    command = [sys.executable, "-m", "papermill", ROOT / "notebooks/templates/cohort.ipynb", "ran.ipynb"]
    subprocess.run(command, cwd=simulated, capture_output=True, timeout=300, check=True)
    text = (simulated / "ran.ipynb").read_text("utf-8")
    assert all(words in text for words in ("42 up to date", "Group (N = 14 people)", "ICC(1,1)", "image/png"))


def entry(name, value, side="right", method="", age=None, **more):
    values = {"x_mm": {"value": value, "low": 0, "high": 1, "verdict": more.pop("verdict", "weak"), "method": method}}
    measures = {} if age is None else {"age": age}
    return Entry(name, name[0], side, "mine", **{"status": "ok", "measures": measures, "values": values} | more)


def test_each_person_counts_once_and_two_sides_are_not_repeats():
    visits = [entry("A1", 1, age=10), entry("A2", 3, age=12), entry("A3", 10, "left", age=11)]
    sample = Cohort([*visits, entry("B", 9, age=20), entry("C", 12, age=29), entry("D", 9, age="?")]).sample(
        "mine", "x_mm"
    )
    assert (sample.spread.mean, sample.spread.people) == (9, 4)
    assert (sample.repeatability().sd, sample.repeatability().visits) == (pytest.approx(np.sqrt(2)), 2)
    line = sample.regression("age")
    assert (line.x.tolist(), line.y.tolist(), line.slope) == ([11, 20, 29], [6, 9, 12], pytest.approx(1 / 3))


def test_methods_are_never_pooled():
    cohort = Cohort([entry("A", 1, method="score"), entry("B", 5, method="sphere")])
    assert cohort.sample("mine", "x_mm", "sphere").values == {"B": 5}
    with pytest.raises(labkit.LabkitError, match="several methods"):
        cohort.sample("mine", "x_mm")


def test_flagged_subjects_come_first_and_can_be_left_out(tmp_path):
    entries = [
        entry("A", 1),
        entry("B", 2, verdict="undetermined"),
        entry("C", 3, warnings=[{"code": "gaps", "message": "<i>M1</i> is hidden"}]),
        entry("D", 0, status="failed", values={}, error="no file"),
        entry("E", 5),
    ]
    cohort = Cohort(entries)
    assert cohort.flagged == {("B", "mine"): ["undetermined"], ("C", "mine"): ["gaps"], ("D", "mine"): ["failed"]}
    assert cohort.without("E", flagged=True).sample("mine", "x_mm").values == {"A": 1}
    write_index(tmp_path, "study.toml", entries, finished=True)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert [row[0] for row in first_table(page.partition("<h3>Subjects")[2])[1:]] == list("DBCAE")
    assert page.index("no file") < page.index("&lt;i&gt;M1") < page.index("The group")


def test_names_with_dollar_signs_are_drawn_as_text():
    entries = [entry(name, value, measures={"$\\a$": value**2}) for value, name in enumerate("ABCD")]
    assert png(figures.cohort_regression(Cohort(entries), "mine", "x_mm", "$\\a$")).startswith(b"\x89PNG")


def test_a_folder_without_results_or_with_damaged_ones_says_so(tmp_path):
    with pytest.raises(labkit.LabkitError, match="no results here"):
        labkit.load_results(tmp_path)
    for text, words in [("{", "damaged"), ('{"format_version": 2}', "Upgrade labkit")]:
        (tmp_path / "summary.json").write_text(text)
        with pytest.raises(labkit.LabkitError, match=words):
            labkit.load_results(tmp_path)


def hip(name, value, verdict="determined", **more):
    values = {"hip_up_mm": {"value": value, "low": value - 1, "high": value + 1, "verdict": verdict, "method": ""}}
    return Entry(name, more.pop("person", name), more.pop("side", "right"), "hip_knee", "ok", values=values, **more)


def test_examples_stay_out_of_a_real_group_and_two_legs_are_one_person(tmp_path):
    examples = [hip("S01", 0, example=True), hip("S02", 2, example=True)]
    legs = [hip("A-R", -80, standing="a.c3d"), hip("A-L", -84, standing="a.c3d", side="left"), hip("B", -90)]
    assert Cohort(examples).sample("hip_knee", "hip_up_mm").spread.people == 2
    write_index(tmp_path, "study.toml", [*examples, *legs], finished=True)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert first_table(page)[0][1] == "Group (N = 2 people, 3 limbs)"
    assert first_table(page)[2][1].startswith("-86.0")
    assert "examples are left out: S01, S02" in page


def test_every_table_says_that_it_counts_undetermined_and_flagged_results():
    gaps = [{"code": "gaps", "message": ""}]
    visits = [("A1", "A", 1), ("A2", "A", 2), ("B", "B", 4), ("C", "C", 9)]
    entries = [hip(name, value, person=who, measures={"age": value + len(name)}) for name, who, value in visits]
    cohort = Cohort([*entries, hip("D", 5, "undetermined", measures={"age": 3}), hip("E", 5, warnings=gaps)])
    for table in (tables.group_table, tables.repeatability_table, tables.regression_table):
        assert "included, 2 of 6: D, E" in table(cohort, "hip_knee")
        assert "verdict is undetermined" in table(cohort, "hip_knee")
        assert not re.search("†|included", table(cohort.without(flagged=True), "hip_knee"))


def test_solvers_priors_and_joints_with_like_names_are_told_apart(tmp_path):
    def method(quantity, **settings):
        (tmp_path / "a.json").write_text(json.dumps({"values": {quantity: 1}, "settings": settings}))
        return stored_result(tmp_path / "a.json")["values"][quantity]["method"]

    assert method("hip_left_up_mm", hip={"method": "score"}, hip_left={"method": "sphere"}) == "sphere"
    assert [method("a", solver=solver) for solver in ("one-level", "two-level")] == ["", "two-level"]
    assert [method("a", trials=trials) for trials in (["star.c3d"], [])] == ["", "landmarks alone"]
    assert method("a", model="anatomical", prior={"p": [38, 6]}) == "anatomical, p near 38 ± 6"
