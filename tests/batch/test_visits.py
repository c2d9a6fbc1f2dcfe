"""A run of entries that stand for a whole visit, and of `movements` in entries of one side."""

import json
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import tomlkit
from typer.testing import CliRunner

import labkit
from labkit.analyses.leg import analysis as leg_analysis
from labkit.batch.jobs import Job, fingerprint_in, plan
from labkit.batch.run import Batch
from labkit.batch.store import Store
from labkit.batch.summary import survey
from labkit.cli import app
from labkit.comparison.names import GAIT_PROFILE
from labkit.export import export_visit
from labkit.simulate import SimulatedPerson, SimulatedWalk
from simulated_walks import walker_entry
from support import ROOT, assert_holds, cli, edit, fill_results, writable_copy, write_study
from visits import both_legs

PERSON = SimulatedPerson.drawn(2)
TABLES = ("angles", "moments", "cycles", "curves", "strides", "events")


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def files_of(stem):
    return {f"{stem}.json", *(f"{stem}.{table}.csv" for table in TABLES)}


def due(study, **options):
    return [(job.subject, job.name) for job in Batch(study, study.parent / "out", **options)._due()]


def statuses(study):
    entries = survey(labkit.load_study(study), study.parent / "out").values()
    return {(entry.id, entry.movement or entry.analysis): entry.status for entry in entries}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A folder with one person's recordings, and the entries of the two legs."""
    folder = tmp_path_factory.mktemp("visit")
    walk = SimulatedWalk(PERSON).record(strides=2, rate=50, force_rate=200)
    legs = [walker_entry(folder, PERSON, side, {"walk": walk}) for side in ("right", "left")]
    shutil.copy(folder / "walk.c3d", folder / "shod.c3d")
    return folder, legs


@pytest.fixture(scope="module")
def finished(recorded, tmp_path_factory):
    """A visit with two conditions that has been run and exported, and the sides of the legs that were fitted for it."""
    source, legs = recorded
    folder = Path(shutil.copytree(source, tmp_path_factory.mktemp("finished") / "study"))
    entry = both_legs("P1-pre", *legs, name="bare", visit="pre", group="patients")
    entry["movements"]["shod"] = {"activity": "walking", "trials": ["shod.c3d"]}
    study = labkit.load_study(write_study(folder, entry))
    fits, fit = [], leg_analysis._compute
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(leg_analysis, "_compute", lambda inputs, *more: fits.append(inputs.side) or fit(inputs, *more))
        fill_results(study, folder / "out")
        export_visit(study.visits["P1-pre"], folder / "exported", formats="csv")
    return folder, sorted(fits)


@pytest.fixture
def study(finished, tmp_path):
    return Path(shutil.copytree(finished[0], tmp_path / "moved")) / "study.toml"


def test_each_leg_is_fitted_once_for_two_movements_the_report_and_the_export(finished):
    assert finished[1] == ["left", "right"]


def test_a_visit_has_one_report_and_each_limb_its_own_files(study):
    out = study.parent / "out"
    assert names_in(out / "P1-pre") == {"visit.html", "visit.json"}
    for limb in ("P1-pre-R", "P1-pre-L"):
        movements = files_of("gait") | files_of("movement-bare") | files_of("movement-shod")
        assert names_in(out / limb) == {"leg.json", "leg.angles.csv"} | movements
        assert json.loads((out / limb / "gait.json").read_text())["movement"] == "bare"

    assert repr(labkit.run_study(study, out)) == "1 up to date."
    table = pd.read_csv(out / "summary.csv")
    assert set(zip(table["visit"], table["group"], table["person"], strict=True)) == {("pre", "patients", "P1")}
    speeds = table.query("quantity == 'speed_m_s' and side.notna()")
    assert sorted(zip(speeds["id"], speeds["movement"], strict=True)) == [
        (limb, movement) for limb in ("P1-pre-L", "P1-pre-R") for movement in ("bare", "shod")
    ]
    cadences = table.query("quantity == 'cadence_steps_min' and movement == 'bare'")
    assert (list(cadences["id"]), set(cadences["method"])) == (["P1-pre-R", "P1-pre-L", "P1-pre"], {"landmarks"})
    assert set(pd.read_csv(out / "curves.csv")["movement"]) == {"bare", "shod"}
    assert "side by side" in (out / "index.html").read_text("utf-8")
    assert 'href="./P1-pre/visit.html"' in (out / "index.html").read_text("utf-8")


@pytest.mark.parametrize("path", ["P1-pre/visit.json", "P1-pre-R/movement-bare.json"])
def test_a_visits_files_still_have_every_key_of_version_1(finished, path):
    stored = json.loads((ROOT / "tests/samples/v1/visit" / Path(path).name).read_text())
    assert_holds(json.loads((finished[0] / "out" / path).read_text()), stored, values=False)


@pytest.mark.parametrize(
    ("change", "outdates"),
    [
        (lambda folder: edit(folder / "study.toml", "[[subjects]]", "# A comment\n[[subjects]]"), False),
        (lambda folder: edit(folder / "study.toml", '"patients"', '"controls"'), True),
        (lambda folder: shutil.copy(folder / "standing.c3d", folder / "shod.c3d"), True),
        (lambda folder: (folder / "out/P1-pre-L/movement-shod.cycles.csv").unlink(), True),
    ],
)
def test_what_outdates_a_visit(study, change, outdates):
    change(study.parent)
    assert due(study) == ([("P1-pre", "visit")] if outdates else [])


def test_an_outdated_visit_is_set_aside_in_each_folder_and_comes_back(study):
    out = study.parent / "out"
    before = names_in(out / "P1-pre-L")
    edit(study, '"patients"', '"controls"')
    assert due(study)
    assert (names_in(out / "P1-pre-L"), names_in(out / "P1-pre-L/previous")) == ({"previous"}, before)
    assert set(statuses(study).values()) == {"outdated"}
    edit(study, '"controls"', '"patients"')
    assert not due(study)
    assert names_in(out / "P1-pre-L") == before


@pytest.mark.slow
def test_a_failing_leg_or_movement_costs_nothing_else_and_is_tried_again(study):
    out = study.parent / "out"
    earlier = (out / "P1-pre-L/leg.json").read_text()
    (study.parent / "shod.c3d").unlink()
    edit(study, PERSON.segments("left")["shank"][0], "Absent")
    fill_results(labkit.load_study(study), out)
    found = {key: status for key, status in statuses(study).items() if key[0] != "P1-pre"}
    assert {key for key, status in found.items() if status == "ok"} == {("P1-pre-R", "leg"), ("P1-pre-R", "bare")}
    assert list(found.values()).count("failed") == 4
    report = (out / "P1-pre/visit.html").read_text("utf-8")
    assert "shod.c3d: there is no such file" in report
    assert "no marker &#39;Absent&#39;" in report
    assert names_in(out / "P1-pre-L") == {"previous"}
    assert (out / "P1-pre-L/previous/leg.json").read_text() == earlier
    assert due(study) == [("P1-pre", "visit")]


def test_an_id_may_be_a_visits_or_a_limbs(recorded, tmp_path):
    right, left = recorded[1]
    apart = [right | {"id": "B-R", "static": "b.c3d"}, left | {"id": "B-L", "static": "b.c3d"}]
    study = labkit.load_study(write_study(tmp_path, both_legs("A", right, left, leg={"trials": []}), *apart))

    def jobs(*ids, **options):
        return [(job.subject, job.name) for job in plan(study, tmp_path, ids, **options)]

    assert jobs("A") == jobs("A-L") == jobs("A-L", "A-R") == [("A", "visit")]
    assert jobs("B") == [("B-R", "gait"), ("B-L", "gait")]
    assert jobs("B-L") == [("B-L", "gait")]
    assert jobs(template=ROOT / "notebooks/templates/visit.ipynb") == [("A", "visit"), ("B", "visit")]
    assert jobs("A", template=ROOT / "notebooks/templates/leg.ipynb") == [("A-R", "leg"), ("A-L", "leg")]
    with pytest.raises(labkit.LabkitError, match="Did you mean 'A-L'"):
        jobs("A-l")


@pytest.mark.slow
def test_an_entry_of_one_side_keeps_its_own_notebooks_and_its_movements_run(recorded, tmp_path):
    folder = Path(shutil.copytree(recorded[0], tmp_path / "study"))
    entry = recorded[1][0] | {
        "leg": {"trials": []},
        "movements": {"shod": {"activity": "walking", "trials": "shod.c3d"}},
    }
    study = write_study(folder, entry)
    assert due(study) == [("right", "leg"), ("right", "gait"), ("right", "visit")]
    fill_results(labkit.load_study(study), folder / "out")
    own = {"visit.html", "visit.json", "leg.json", "leg.angles.csv"}
    assert names_in(folder / "out/right") == own | files_of("gait") | files_of("movement-shod")
    assert statuses(study) == {("right", name): "ok" for name in ("leg", "gait", "shod")}
    assert not due(study)


def test_check_looks_at_every_movement(study):
    def check(*more):
        return CliRunner().invoke(app, ["check", str(study), *more])

    assert "P1-pre-L shod: ok" in check("--subject", "P1-pre").stdout
    (study.parent / "shod.c3d").unlink()
    ran = check("--subject", "P1-pre-R")
    assert ran.exit_code == 1
    assert "shod.c3d: there is no such file" in ran.stderr
    assert "P1-pre-R bare: ok" in ran.stdout
    assert "P1-pre-L" not in ran.output


@pytest.mark.slow
def test_new_and_then_run_give_a_real_folder_one_notebook_and_one_report(shared, tmp_path):
    folder = writable_copy(shared / "recordings/gait/clinic-a", tmp_path / "clinic")
    out = tmp_path / "out"
    assert cli("new", folder).returncode == 0
    ran = cli("run", folder / "study.toml", "--out", out)
    assert ran.returncode == 0, ran.stderr
    [notebook], [report] = list(out.glob("*/*.ipynb")), list(out.glob("*/*.html"))
    assert (notebook.name, report) == ("visit.ipynb", notebook.with_suffix(".html"))
    outputs = [output for cell in nbformat.read(notebook, 4).cells for output in cell.get("outputs", ())]
    assert any("<h2>Findings" in output.get("data", {}).get("text/html", "") for output in outputs)
    assert report.read_text("utf-8").count("<img") >= 4
    values = pd.read_csv(out / "summary.csv").groupby("quantity")["value"]
    assert values.get_group("peak_knee_flexion_deg").between(52, 68).tolist() == [True, True]
    assert values.get_group("cadence_steps_min").mean() == pytest.approx(120 / 0.97, abs=3)  # strides of 0.97 s
    assert "1 up to date" in cli("run", folder / "study.toml", "--out", out).stdout


@pytest.mark.slow
def test_a_reference_is_compared_with_watched_and_checked(study):
    out = study.parent / "out"
    curves = json.loads((out / "P1-pre-R/gait.json").read_text())["curves"]
    columns = {"percent": range(101)}
    for name in GAIT_PROFILE:
        columns |= {f"{name} mean": np.add(curves[name]["mean"], 3), f"{name} sd": 2}
    pd.DataFrame(columns).to_csv(study.parent / "norms.csv", index=False)
    document = tomlkit.parse(study.read_text())
    movements = document["subjects"][0]["movements"]
    movements["bare"]["reference"], movements["shod"]["reference"] = "norms.csv", {"group": "controls"}
    study.write_text(tomlkit.dumps(document))

    fill_results(labkit.load_study(study), out)
    assert not due(study)
    entries = {(entry.id, entry.movement): entry for entry in survey(labkit.load_study(study), out).values()}
    assert entries["P1-pre-R", "bare"].values["gait_profile_score_deg"]["value"] == pytest.approx(3, abs=0.001)
    assert "no visit is in the group 'controls'" in entries["P1-pre", "shod"].warnings[0]["message"]
    report = (out / "P1-pre/visit.html").read_text("utf-8")
    assert all(words in report for words in ("Gait Profile Score is", "Baker R,", "There is no comparison for"))
    ran = CliRunner().invoke(app, ["check", str(study)])
    assert (ran.exit_code, "bare, reference: ok" in ran.stdout, "'controls'" in ran.stderr) == (1, True, True)
    edit(study.parent / "norms.csv", ",2\n", ",3\n")
    assert due(study)


def test_a_template_for_one_analysis_replaces_that_result_alone(study):
    out, loaded = study.parent / "out", labkit.load_study(study)
    job = Job(study, out, "P1-pre-L", "gait", Path(shutil.copy(ROOT / "notebooks/templates/gait.ipynb", study.parent)))
    with Store(job).scratch() as scratch:
        (scratch / "gait.json").write_text('{"values": {"mine_mm": 7}}')
        Store(job).commit(scratch, fingerprint_in(loaded, job), None)
    entries = {(entry.id, entry.movement): entry for entry in survey(loaded, out).values()}
    assert {entry.status for entry in entries.values()} == {"ok"}
    assert list(entries["P1-pre-L", "bare"].values) == ["mine_mm"]
    assert "speed_m_s" in entries["P1-pre-L", "shod"].values
