import json
import os
import shutil
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

import labkit
from quick_study import has_ended, until
from support import cli

pytestmark = pytest.mark.slow


def test_from_files_to_a_saved_study_by_clicking(open_notebook, workspace):
    notebook = open_notebook("ankle.ipynb")
    assert notebook.errors() == []
    notebook.add_subject("Clicked")

    load = notebook.unfold("ChooseFolder", "Gaps, units", "LoadTrial")
    files = load.locator(".labkit-files select")
    for entry in ("simulated/", "S01/", "standing.c3d"):
        notebook.choose(files, entry)
    expect(load).to_contain_text("100 frames at 100 Hz")
    notebook.press(load, "Standing")
    notebook.choose(files, "ankle_8_circumduction.c3d")
    notebook.press(load, "Ankle movement")
    notebook.drag(load.get_by_label("Keep from"), 60)
    expect(load.locator(".labkit-in-use")).to_contain_text("ankle_8_circumduction.c3d (from ")
    notebook.upload(load, workspace / "simulated/S01/ankle_1_flexion_neutral.c3d")
    expect(load).to_contain_text("uploads/ankle_1_flexion_neutral.c3d: 400 frames")
    notebook.press(load, "Ankle movement")
    notebook.screenshot("load")

    pick = notebook.step("PickLandmarks")
    notebook.choose(pick.get_by_label("Side", exact=True), "right")
    for marker in ("FibulaHead", "Shin", "Toe", "Toe", "Malleolus"):  # the second click on Toe takes it out again
        notebook.click_marker(pick, marker)
    assert notebook.evaluate("bench.subject.settings['segments']") == {"shank": ["FibulaHead", "Shin", "Malleolus"]}
    notebook.press(pick, "Foot")
    for marker in ("HeelSide", "Metatarsal5", "Navicular"):
        notebook.choose(pick.get_by_label("Or from the list"), marker)
        pick.get_by_role("button", name="Pick").press("Enter")
        notebook.settle()
    notebook.choose(pick.locator(".labkit-landmarks select").first, "Heel")
    notebook.press(pick, "Toe")
    notebook.click_marker(pick, "Toe")
    expect(pick).to_contain_text("Ready to fit.")
    notebook.screenshot("pick")

    fit, view = notebook.unfold("FitLimbs", "Settings"), notebook.page.locator(".labkit-ViewLimbs")
    notebook.press(fit, "Fit")
    expect(view).to_contain_text("Subtalar inclination")
    notebook.screenshot("fit")
    notebook.choose(fit.get_by_label("Model"), "11-parameter")
    expect(view).to_contain_text("Stale")
    notebook.press(fit, "Fit")
    expect(view).to_contain_text("(fixed)")
    expect(view).not_to_contain_text("Stale")
    assert notebook.length() < 3600

    notebook.choose(view.get_by_label("Show"), "uploads/ankle_1_flexion_neutral.c3d")
    readout = view.locator("table", has_text="Time (s)")
    before = notebook.canvas(view).screenshot(), readout.inner_text()
    notebook.drag(view.get_by_title("Frame", exact=True), 120)
    scrubbed = notebook.canvas(view).screenshot(), readout.inner_text()
    assert scrubbed[0] != before[0]
    assert scrubbed[1] != before[1]
    view.get_by_title("Play", exact=True).click()
    expect(readout).not_to_have_text(scrubbed[1], use_inner_text=True)
    view.get_by_title("Pause", exact=True).click()
    notebook.screenshot("axes")

    q_map = notebook.unfold("ViewLimbs", "How sharp", "ViewQMap")
    before = notebook.canvas(q_map).screenshot()
    q_map.locator(".jupyter-matplotlib-canvas-div").click(position={"x": 300, "y": 90})
    expect(q_map).to_contain_text("the fit error is")
    notebook.settle()
    assert notebook.canvas(q_map).screenshot() != before
    assert notebook.evaluate("bench._other_model.parameters['subtalar_deviation']") > 10
    notebook.screenshot("q-map")

    plan = notebook.unfold("ViewLimbs", "Plan a protocol", "PlanProtocol")
    expected = plan.locator("table").inner_text()
    notebook.drag(plan.locator(".noUi-handle").first, -50)
    expect(plan.locator("table")).not_to_have_text(expected, use_inner_text=True)
    notebook.screenshot("plan")

    save = notebook.step("Keep")
    expect(save).to_contain_text("Every choice is saved")
    with notebook.page.expect_download() as download:
        notebook.press(save, "Report")
    assert "Subtalar inclination" in download.value.path().read_text(encoding="utf-8")
    notebook.press(save, "Export trials and angles")
    expect(save).to_contain_text("results/Clicked/export")
    notebook.screenshot("save")
    assert notebook.errors() == []

    clicked = notebook.evaluate("bench.result.to_dict()")
    assert clicked["values"]["subtalar_inclination_deg"]["value"] == pytest.approx(41, abs=2)
    assert cli("run", "study.toml", "--out", "out", "--subject", "Clicked", cwd=workspace).returncode == 0
    assert json.loads((workspace / "out/Clicked/ankle.json").read_text()) == clicked
    assert (workspace / "study.toml").read_text().startswith("# A SIMULATED example")

    live = "len(__import__('ipywidgets').widgets.widget._instances)"
    notebook.run_all()
    widgets = notebook.evaluate(live)
    notebook.run_all()
    assert notebook.evaluate(live) == widgets


def test_a_real_recording_and_a_cut_file(open_notebook, workspace, shared):
    for name in ("StaticTrial02_markers.trc", "LAnkleTrial_markers_jmp.trc", "GaitTrial_markers_jmp.trc"):
        shutil.copyfile(shared / "recordings/shod-ankles" / name, workspace / name)
    (workspace / "cut.c3d").write_bytes((workspace / "simulated/S01/standing.c3d").read_bytes()[:600])
    notebook = open_notebook("ankle.ipynb")
    notebook.add_subject("Real")
    load = notebook.unfold("ChooseFolder", "Gaps, units", "LoadTrial")
    files = load.locator(".labkit-files select")
    for name, use in (("StaticTrial02_markers.trc", "Standing"), ("LAnkleTrial_markers_jmp.trc", "Ankle movement")):
        notebook.choose(files, name)
        notebook.press(load, use)
    notebook.choose(files, "cut.c3d")
    notebook.press(load, "Standing")
    expect(load.locator(".message.error")).to_contain_text("cut.c3d: the file is cut off")
    expect(load.locator(".labkit-in-use")).to_contain_text("Standing: StaticTrial02_markers.trc")
    notebook.screenshot("real-cut-file")
    notebook.choose(files, "GaitTrial_markers_jmp.trc")
    notebook.press(load, "Apply to (gait)")

    pick = notebook.step("PickLandmarks")
    notebook.choose(pick.get_by_label("Side", exact=True), "left")
    notebook.press(pick, "Propose markers")
    expect(pick).to_contain_text("Ready to fit.")
    notebook.screenshot("real-pick")
    notebook.press(notebook.step("FitLimbs"), "Fit")
    notebook.screenshot("real-fit")
    result = notebook.evaluate("bench.result.to_dict()")
    assert result["values"]["subtalar_inclination_data_only_deg"]["value"] == pytest.approx(34.9, abs=1)
    assert np.sign(result["axes"]["subtalar"]["direction"][1]) == 1
    assert notebook.errors() == []


def test_the_server_asks_for_its_token(address):
    status = f"http://localhost:{urlsplit(address).port}/api/status"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(status)
    assert direct.open(f"{status}?{urlsplit(address).query}").status == 200


def test_a_signal_to_the_command_stops_the_server(address, tmp_path):
    (record,) = (tmp_path / "runtime").glob("jpserver-*.json")
    server = psutil.Process(json.loads(record.read_text())["pid"])
    assert server.ppid() == os.getpid()  # the command itself, not a child of it
    server.terminate()
    until(lambda: has_ended(server))
    assert not record.exists()  # Jupyter removes it when it stops in order


def test_the_report_opens_offline_with_its_pictures(page, workspace):
    assert cli("run", "study.toml", "--out", "out", "--subject", "S02", cwd=workspace).returncode == 0
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.context.set_offline(True)
    page.goto((workspace / "out/index.html").as_uri())
    page.get_by_role("link", name="S02").click()
    expect(page.locator("body")).to_contain_text("Simulated, not a person")
    widths = page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth)")
    assert len(widths) >= 4
    assert min(widths) > 400
    assert all(url.startswith(("file:", "data:")) for url in requested)
    fitted = labkit.load_study(workspace / "study.toml")["S02"].analyse("ankle")
    expect(page.locator("body")).to_contain_text(f"{fitted.values['subtalar_inclination_deg'].value:.1f}")
