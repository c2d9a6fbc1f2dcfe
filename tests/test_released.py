"""Programs and notebooks that were written against a release keep working. The samples are never regenerated."""

import json

import nbformat
import pytest
from nbclient import NotebookClient
from papermill.parameterize import parameterize_notebook

import labkit
from public_interface import _arguments, breaks, interface
from support import ROOT, run_without_notebooks, write_study

RELEASE = ROOT / "tests/samples/0.1.0"
ANALYSES = ("ankle", "functional", "hip_knee", "virtual_frame")


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_every_released_name_signature_and_flag_is_kept(version):
    released = json.loads((RELEASE.parent / version / "interface.json").read_text(encoding="utf-8"))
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


@pytest.mark.slow
def test_the_released_templates_still_run(workspace):
    study = labkit.load_study(workspace / "study.toml")
    keys = ("id", "side", "static", "segments", "landmarks", "ankle")
    ankles = [{key: _without_none(study[name].settings[key]) for key in keys} for name in ("S01", "S02")]
    (workspace / "study.toml").rename(workspace / "example.toml")
    run_without_notebooks(write_study(workspace, *ankles), workspace / "results")

    parameters = {name: {"study_file": "example.toml", "output_dir": "made"} for name in ANALYSES} | {"cohort": {}}
    cells, together = {}, nbformat.v4.new_notebook()
    for name, given in parameters.items():
        template = nbformat.read(RELEASE / f"notebooks/{name}.ipynb", as_version=4)
        template.metadata.papermill = {}
        for cell in template.cells:
            cell.metadata.setdefault("tags", [])
        filled = parameterize_notebook(template, given, kernel_name="python3", language="python")
        cells[name] = [nbformat.v4.new_code_cell(cell.source) for cell in filled.cells if cell.cell_type == "code"]
        together.cells += [*cells[name], nbformat.v4.new_code_cell("%reset -f")]  # one kernel, to import only once
    NotebookClient(together, timeout=600, kernel_name="python3", resources={"metadata": {"path": workspace}}).execute()

    for name, own in cells.items():
        page = "".join(output.get("data", {}).get("text/html", "") for cell in own for output in cell.outputs)
        assert "<img" in page, name
        assert 'class="message error"' not in page, name
    assert "2 people" in page
    made = {name: json.loads((workspace / f"made/{name}.json").read_text(encoding="utf-8")) for name in ANALYSES}
    assert [result["analysis"] for result in made.values()] == list(ANALYSES)
    assert made["ankle"]["values"]["subtalar_inclination_deg"]["value"] == pytest.approx(41, abs=1)


def _without_none(value):
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return value
