"""What users stored with an earlier format version must open whole. The samples are never regenerated."""

import json
import shutil
import tomllib

import pandas as pd
import pytest

import labkit
from labkit._batch.summary import write_summary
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


@pytest.mark.parametrize("name", ["example.toml", "every_key.toml"])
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


def test_version_1_results_reach_the_summary(example, tmp_path):
    expected = {}
    for path in RESULTS:
        stored = json.loads(path.read_text())
        (tmp_path / stored["id"]).mkdir(exist_ok=True)
        shutil.copy(path, tmp_path / stored["id"])
        expected |= {(path.stem, name): estimate["value"] for name, estimate in stored["values"].items()}
    write_summary(labkit.load_study(example / "study.toml"), tmp_path, {})
    summary = pd.read_csv(tmp_path / "summary.csv").set_index(["analysis", "quantity"])
    assert summary["value"].to_dict() == pytest.approx(expected)
    assert set(summary["status"]) == {"earlier run"}
