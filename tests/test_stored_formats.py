"""What users stored with an earlier format version must open whole. The samples are never regenerated."""

import json
import shutil
import tomllib

import pytest

import labkit
from labkit.batch.jobs import Job
from labkit.batch.store import Store
from labkit.batch.summary import stored_result, stored_visit
from labkit.cohort.summary import read_summary
from support import ROOT, assert_holds

SAMPLES = ROOT / "tests/samples/v1"
RESULTS = sorted(SAMPLES.glob("*.json"))


@pytest.mark.parametrize("name", ["example.toml", "every_key.toml", "leg_and_gait.toml"])
def test_a_version_1_study_opens_whole(name):
    stored, study = tomllib.loads((SAMPLES / name).read_text(encoding="utf-8")), labkit.load_study(SAMPLES / name)
    for entry in stored["subjects"]:
        assert_holds(study[entry["id"]].settings, stored.get("defaults", {}) | entry)


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_results_still_have_every_key_of_version_1(example, path):
    stored = json.loads(path.read_text())
    found = labkit.load_study(example / "study.toml")[stored["id"]].analyse(stored["analysis"]).to_dict()
    assert found["format_version"] == stored["format_version"]
    assert_holds(found, stored, values=False)


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_version_1_results_reach_the_summary(path):
    stored = json.loads(path.read_text())
    assert_holds(stored_result(path), {key: stored[key] for key in ("values", "warnings", "summary")})


def test_a_version_1_summary_opens_whole():
    table = labkit.load_results(SAMPLES / "results").set_index(["id", "quantity"])
    for entry in json.loads((SAMPLES / "results/summary.json").read_text())["entries"]:
        for name, estimate in (entry["values"] or {"": {}}).items():
            expected = {key: entry[key] for key in ("person", "side", "analysis", "status")} | entry["measures"]
            assert_holds(table.loc[entry["id"], name], expected | estimate)


def test_a_version_1_record_is_read(tmp_path):
    stored = json.loads((SAMPLES / "results/ankle.record").read_text())
    (tmp_path / ".labkit/S01").mkdir(parents=True)
    shutil.copy(SAMPLES / "results/ankle.record", tmp_path / ".labkit/S01")
    assert_holds({"format_version": 1, **vars(Store(Job(tmp_path, tmp_path, "S01", "ankle")).record)}, stored)


def test_a_version_1_study_with_a_sheet_opens_whole():
    settings = labkit.load_study(SAMPLES / "from_sheet.toml")["007-L"].settings
    expected = {"person": "007", "side": "left", "static": "007/L.c3d", "measures": {"arch_height_mm": 27.5}}
    assert_holds(settings, expected | {"ankle": {"trials": ["a.c3d", "b.c3d"], "lowpass_hz": 6}})


def test_a_version_1_study_of_visits_opens_whole():
    study = labkit.load_study(SAMPLES / "visits.toml")
    [entry] = tomllib.loads((SAMPLES / "visits.toml").read_text(encoding="utf-8"))["subjects"]
    for side, subject in study.visits[entry["id"]].limbs.items():
        shared = {key: value for key, value in entry.items() if key not in ("id", "left", "right")}
        assert_holds(subject.settings, shared | entry[side])
    assert list(study) == ["P1-pre-R", "P1-pre-L"]


def test_the_version_1_files_of_a_visit_open_whole(tmp_path):
    folder = SAMPLES / "visit"
    stored = {path.name: json.loads(path.read_text()) for path in folder.iterdir()}
    visit = stored_visit(folder / "visit.json")
    assert visit.movements == stored["visit.json"]["movements"]
    assert {(part.limb, part.movement) for part in visit.failed} == {("P1-pre-R", "lost"), ("P1-pre-L", "lost")}
    assert_holds(stored_result(folder / "movement-bare.json")["values"], stored["movement-bare.json"]["values"])
    for entry, written in zip(read_summary(folder), stored["summary.json"]["entries"], strict=True):
        assert_holds(vars(entry), written)
    (tmp_path / ".labkit/P1-pre").mkdir(parents=True)
    shutil.copy(folder / "visit.record", tmp_path / ".labkit/P1-pre")
    record = Store(Job(tmp_path, tmp_path, "P1-pre", "visit")).record
    assert_holds({"format_version": 1, **vars(record)}, stored["visit.record"])
