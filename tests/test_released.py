"""Programs and notebooks that were written against a release keep working. The samples are never regenerated."""

import json
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from papermill.parameterize import parameterize_notebook

import labkit
from public_interface import _arguments, breaks, interface
from support import ROOT, run_without_notebooks, writable_copy, write_study

SAMPLES = ROOT / "tests/samples"
STUDIES = {"0.1.0": "v1/example.toml", "0.2.0": "0.2.0/study.toml"}
"""What each release's `labkit init` wrote. Its simulated recordings are those of today's example."""
REAL_FOLDERS = {"leg": "shod-ankles", "gait": "gait/clinic-a"}
"""By analysis. The samples have the study file that `labkit new` of 0.2.0 wrote for each."""


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_every_released_name_signature_and_flag_is_kept(version):
    released = json.loads((SAMPLES / version / "interface.json").read_text(encoding="utf-8"))
    assert breaks(released, interface()) == []


@pytest.mark.parametrize(
    ("now", "words"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: None, ""),
        (lambda a=0, b=1, c=2: None, ""),
        (lambda a, *, c=2: None, "'b' is gone"),
        (lambda a, d=0, b=1, *, c=2: None, "'b' has moved"),
        (lambda a, *, b=1, c=2: None, "is KEYWORD_ONLY"),
        (lambda a, b=1, *, c=3: None, "was 2 and is 3"),
        (lambda a, b=1, *, c=2, d: None, "'d' has no default"),
        (lambda a, b=1, *, c=2, _d: None, "no longer be called"),
    ],
)
def test_additions_are_allowed_and_breaks_are_named(now, words):
    found = " ".join(breaks({"f": _arguments(lambda a, b=1, *, c=2: None)}, {"f": _arguments(now)}))
    assert words in found if words else not found


def run_released(version, workspace, parameters):
    """Run a release's own notebooks in one kernel, to import only once. Returns what each shows."""
    cells, together = {}, nbformat.v4.new_notebook()
    for name, given in parameters.items():
        template = nbformat.read(SAMPLES / version / f"notebooks/{name}.ipynb", as_version=4)
        template.metadata.papermill = {}
        for cell in template.cells:
            cell.metadata.setdefault("tags", [])
        filled = parameterize_notebook(template, given, kernel_name="python3", language="python")
        cells[name] = [nbformat.v4.new_code_cell(cell.source) for cell in filled.cells if cell.cell_type == "code"]
        together.cells += [*cells[name], nbformat.v4.new_code_cell("%reset -f")]
    NotebookClient(together, timeout=600, kernel_name="python3", resources={"metadata": {"path": workspace}}).execute()
    outputs = {name: [output for cell in own for output in cell.outputs] for name, own in cells.items()}
    return {name: "".join(each.get("data", {}).get("text/html", "") for each in own) for name, own in outputs.items()}


def assert_same_numbers(version, analysis, released, now):
    """They are those that the release gave, apart from the corrections that the changelog names."""
    assert released.keys() <= now.keys()
    for name, then in released.items():
        told = f"{version}, {analysis}, {name}"
        if analysis in ("leg", "gait"):  # with other priors, and a pelvis that follows its own markers
            if "low" in then:
                assert then["low"] < now[name]["value"] < then["high"], told
            elif name.startswith(("speed", "stride", "stance", "cycles")):
                assert now[name]["value"] == pytest.approx(then["value"], rel=0.005), told
        elif not (version == "0.1.0" and "_skin_" in name):  # 0.2.0 measured the skin's motion against bone
            has_its_interval = version == "0.2.0" and (analysis != "ankle" or "_data_only_" in name)
            keys = list(then) if has_its_interval else ["value"]
            assert [now[name][key] for key in keys] == pytest.approx([then[key] for key in keys], abs=2e-3), told


@pytest.mark.slow
@pytest.mark.parametrize("version", STUDIES)
def test_a_released_workspace_runs_through_its_own_notebooks_to_the_same_numbers(version, workspace, shared):
    study = labkit.load_study(workspace / "study.toml")
    keys = ("id", "side", "static", "segments", "landmarks", "ankle")
    ankles = [{key: _without_none(study[name].settings[key]) for key in keys} for name in ("S01", "S02")]
    run_without_notebooks(write_study(workspace, *ankles), workspace / "results")

    numbers = json.loads((SAMPLES / version / "numbers.json").read_text(encoding="utf-8"))
    shutil.copy(SAMPLES / STUDIES[version], workspace / "example.toml")
    parameters = {}
    for subject, analysis in (key.split("/") for key in numbers):
        study_file = "example.toml"
        if folder := REAL_FOLDERS.get(analysis):
            copy = writable_copy(shared / "recordings" / folder, workspace / analysis)
            study_file = str(shutil.copy(SAMPLES / version / f"{Path(folder).name}.toml", copy))
        parameters[analysis] = {"study_file": study_file, "subject_id": subject, "output_dir": "made"}
    pages = run_released(version, workspace, parameters | {"cohort": {}})

    for name, page in pages.items():
        assert "<img" in page, name
        assert 'class="message error"' not in page, name
    assert "2 people" in pages["cohort"]
    for key, released in numbers.items():
        subject, analysis = key.split("/")
        made = json.loads((workspace / f"made/{analysis}.json").read_text(encoding="utf-8"))
        assert (made["id"], made["analysis"]) == (subject, analysis)
        assert_same_numbers(version, analysis, released, made["values"])


def _without_none(value):
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return value
