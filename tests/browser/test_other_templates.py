import json

import numpy as np
import pytest
from playwright.sync_api import expect

import labkit
from support import cli

pytestmark = pytest.mark.slow


def assert_headless_gives_the_same(notebook, workspace, subject, analysis):
    assert notebook.errors() == []
    arguments = ["--subject", subject, "--template", f"{analysis}.ipynb"]
    assert cli("run", "study.toml", "--out", "out", *arguments, cwd=workspace).returncode == 0
    stored = json.loads((workspace / "out" / subject / f"{analysis}.json").read_text())
    assert stored == notebook.evaluate("bench.result.to_dict()")
    return stored


def assert_scrubbing_changes_the_view(notebook, step, slider="[title=Frame]"):
    before = notebook.canvas(step).screenshot()
    notebook.drag(step.locator(slider), 170)
    assert notebook.canvas(step).screenshot() != before
    return step


def test_functional(open_notebook, workspace):
    notebook = open_notebook("functional.ipynb")
    fit = notebook.unfold("FitLimbs", "Settings")
    notebook.choose(fit.get_by_label("Method").first, "schwartz")
    notebook.press(fit, "Fit")
    expect(notebook.step("ViewLimbs")).to_contain_text("Schwartz (used)")
    compare = notebook.unfold("ViewLimbs", "How sure is each method?", "CompareMethods")
    assert_scrubbing_changes_the_view(notebook, compare)
    notebook.choose(compare.get_by_label("Joint"), "knee")
    expect(compare).to_contain_text("SARA")
    notebook.screenshot("CompareMethods")
    stored = assert_headless_gives_the_same(notebook, workspace, "S03", "functional")
    assert stored["values"]["hip_lateral_mm"]["value"] == pytest.approx(92, abs=5)


def test_hip_knee(open_notebook, workspace):
    notebook = open_notebook("hip_knee.ipynb")
    fit = notebook.unfold("FitLimbs", "Settings")
    notebook.choose(fit.get_by_label("Fix (° or mm)"), "Knee axis tilt")
    notebook.press(fit, "Fix")
    notebook.press(fit, "Fit")
    expect(notebook.step("ViewLimbs")).to_contain_text("(fixed)")
    q_map = notebook.unfold("ViewLimbs", "How sharp", "ViewQMap")
    q_map.get_by_label("Points a side").select_option(label="41")
    q_map.get_by_role("button", name="Stop").click()
    expect(q_map).to_contain_text("Stopped")
    notebook.screenshot("stopped")
    notebook.choose(q_map.get_by_label("Points a side"), "11")
    assert notebook.evaluate("[t.name for t in __import__('threading').enumerate() if 'compute' in t.name]") == []
    q_map.locator(".jupyter-matplotlib-canvas-div").click(position={"x": 300, "y": 90})
    expect(q_map).to_contain_text("the fit error is")
    notebook.screenshot("ViewQMap")
    envelope = notebook.unfold("ViewLimbs", "What cannot be fitted", "ExploreEnvelope")
    assert_scrubbing_changes_the_view(notebook, envelope, slider=".noUi-handle >> nth=0")
    stored = assert_headless_gives_the_same(notebook, workspace, "S03", "hip_knee")
    assert stored["values"]["knee_axis_tilt_deg"]["value"] == 0


def test_virtual_frame(open_notebook, workspace):
    notebook = open_notebook("virtual_frame.ipynb")
    probe = notebook.unfold("PickLandmarks", "Probed points", "ProbePoints")
    expect(probe).to_contain_text("Pivot calibration")
    notebook.choose(probe.get_by_label("Probe with a"), "known tip")
    probe.get_by_label("Tip (mm)").fill("27.7, 136.1, 7.9")
    notebook.press(probe, "Set probe")
    probe.get_by_label("Touch 3 is").fill("top_again")
    notebook.drag(probe.locator(".noUi-handle").nth(4), 12)
    probe.get_by_role("button", name="Accept").nth(2).click()
    expect(probe.locator("table")).to_contain_text("top_again")
    notebook.step("ProbePoints")
    notebook.screenshot("ProbePoints")

    pick = notebook.step("PickLandmarks")
    notebook.choose(pick.locator(".labkit-landmarks select").nth(2), "◆ top_again")
    expect(pick).to_contain_text("Ready to fit.")
    notebook.screenshot("PickLandmarks")
    notebook.press(notebook.step("FitLimbs"), "Fit")
    assert_scrubbing_changes_the_view(notebook, notebook.step("ViewLimbs"))
    stored = assert_headless_gives_the_same(notebook, workspace, "S04", "virtual_frame")
    assert stored["settings"]["landmarks"]["top_again"]["probe_trial"]["start_s"] > 5.1
    assert stored["values"]["total_max_deg"]["value"] == pytest.approx(30, abs=0.6)


def test_an_upload_of_100_megabytes_arrives(open_notebook, workspace, tmp_path):
    frames = 100_000
    labkit.write_c3d(labkit.Trial(1000, {f"M{n}": np.ones((frames, 3)) for n in range(64)}), tmp_path / "large.c3d")
    notebook = open_notebook("virtual_frame.ipynb")
    load = notebook.unfold("ChooseFolder", "Gaps, units", "LoadTrial")
    notebook.upload(load, tmp_path / "large.c3d")
    expect(load).to_contain_text(f"uploads/large.c3d: {frames} frames")
    assert (workspace / "uploads/large.c3d").stat().st_size > 100e6
