"""What users stored with an earlier format version must open whole. The samples are never regenerated."""

import json
import shutil
import tomllib

import pytest

import labkit
from labkit.batch.jobs import Job
from labkit.batch.store import Store
from labkit.batch.summary import stored_result
from support import ROOT

SAMPLES = ROOT / "tests/samples/v1"
RESULTS = sorted(SAMPLES.glob("*.json"))


def assert_holds(found, stored, *, values=True):
    """Everything in `stored` is in `found`."""
    if isinstance(stored, dict):
        for key, item in stored.items():
            assert_holds(found[key], item, values=values)
    elif values:
        assert found == stored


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
