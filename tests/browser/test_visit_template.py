"""From a folder to its report, with JupyterLab's own settings, which render only the cells that are in sight."""

import json
import re
import shutil

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from playwright.sync_api import expect
from scipy import ndimage

import labkit
from jupyter_lab import Notebook, lab_server
from labkit.report.plots.style import COLOURS
from own_folder import PERSON, record_person
from support import cli, writable_copy

pytestmark = pytest.mark.slow

_COUNT_ACTIONS = """window.actions = 0;
for (const kind of ['pointerdown', 'keydown', 'wheel'])
    addEventListener(kind, event => window.actions += event.isTrusted, true)"""


@pytest.fixture
def workspace(tmp_path):
    return record_person(tmp_path / "Ada")


@pytest.fixture
def address(workspace, tmp_path):
    with lab_server(workspace, tmp_path, {}) as found:
        yield found


@pytest.fixture
def fitted(open_notebook):
    notebook = open_notebook("visit.ipynb")
    notebook.press(notebook.step("FitLimbs"), "Fit both legs")
    return notebook


def spots(pixels, joint):
    """The middles (spots, 2), as row and column, of the discs that have a joint centre's colour."""
    coloured = np.abs(pixels - 255 * np.array(to_rgb(COLOURS[joint]))).max(axis=2) < 12
    labels, count = ndimage.label(ndimage.binary_erosion(coloured, np.ones((7, 7))))
    return np.array(ndimage.center_of_mass(coloured, labels, range(1, count + 1))).reshape(-1, 2)


def assert_two_legs_stand(pixels):
    """Two hips above two knees above two ankles, with bone half-way down each thigh and shank, and none between."""
    hips, knees, ankles = (
        found[found[:, 1].argsort()] for found in (spots(pixels, j) for j in ("hip", "knee", "ankle"))
    )
    assert len(hips) == len(ankles) == 2
    knees = knees[knees[:, 0] < ankles[:, 0].min() - 40]  # the talocrural axis has their colour too
    assert len(knees) == 2
    assert (np.diff([hips[:, 0], knees[:, 0], ankles[:, 0]], axis=0) > len(pixels) / 5).all()

    def is_bone(place):
        row, column = place.astype(int)
        strip = pixels[row, column - 10 : column + 11]
        return (strip[:, 0] - strip[:, 2] > 10).any()

    assert all(map(is_bone, np.vstack([(hips + knees) / 2, (knees + ankles) / 2])))
    assert not is_bone((hips + knees).mean(axis=0) / 2)


def assert_alike(one, other):
    """A view that lies between two rows of the screen's pixels may be drawn on either."""
    shifted = (np.roll(other, rows, axis=0) for rows in (-1, 0, 1))
    assert min((np.abs(one - each).max(axis=2) > 40).mean() for each in shifted) < 0.003


def test_from_the_start_page_to_a_comparison_in_ten_actions(page, shared, tmp_path):
    """A child's straight and turning walks. A choice from a list counts as two actions, and scrolling as one."""
    folder = writable_copy(shared / "recordings/labs/child-walk/HC002D", tmp_path / "child")
    page.add_init_script(_COUNT_ACTIONS)
    with lab_server(folder, tmp_path, {}) as address:
        page.goto(address)
        start = page.locator(".jp-RenderedMarkdown").first
        expect(start).to_contain_text("This folder holds 3 recordings")
        start.get_by_role("link", name="Analyse your recordings").click()
        notebook = Notebook(page, None, "visit.ipynb")
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.get_by_role("menu").get_by_text("Run All Cells", exact=True).click()
        expect(page.get_by_title("Role of Static/HC002D02.c3d")).to_be_in_viewport()
        page.get_by_role("button", name="Fit both legs").click()
        result = page.locator(".labkit-ViewLimbs")
        expect(result.locator(".headline")).to_be_in_viewport()
        expect(notebook.canvas(result)).to_be_in_viewport(ratio=0.95)
        expect(result.get_by_role("row", name="Hip centre").first).to_be_in_viewport()
        assert_two_legs_stand(notebook.pixels(result))
        assert page.evaluate("actions") == 4

        page.mouse.wheel(0, 2000)
        compare = page.locator(".labkit-CompareMovements")
        compare.get_by_label("with", exact=True).select_option(label="walking_turn")
        expect(compare.get_by_alt_text("The difference curves")).to_be_visible()
        expect(compare.locator(".message").first).to_contain_text(re.compile("uncertainty|95% band"))
        scroll_to_fit, choose_from_the_list = 1, 2  # Playwright does these without events
        assert page.evaluate("actions") + scroll_to_fit + choose_from_the_list == 8
        notebook.screenshot("comparison")

        movements = notebook.step("ViewMovements")
        expect(movements.get_by_role("tab")).to_have_count(2)
        assert_the_cursor_follows_the_body(notebook, movements)
        movements.get_by_text("Events and cycles").click()
        cycles = movements.get_by_role("row", name=re.compile(r"^Cycles \d"))
        before = cycles.inner_text()
        notebook.choose(movements.get_by_label("A click will"), "Leave out or use a cycle")
        movements.locator(".jupyter-matplotlib-canvas-div").click(position={"x": 330, "y": 90})
        expect(cycles).not_to_have_text(before, use_inner_text=True)
        assert "drop_cycles" in (folder / "study.toml").read_text()

        with page.expect_download() as download:
            notebook.press(notebook.step("Keep"), "Report")
        assert "Methods" in download.value.path().read_text(encoding="utf-8")
        assert not re.search(r"\bweak\b", page.locator(".jp-Notebook").last.inner_text())
        assert notebook.errors() == []


def assert_the_cursor_follows_the_body(notebook, movements):
    slider, cursor = movements.get_by_title("Frame", exact=True), movements.locator(".labkit-picture path").first
    before, left = notebook.pixels(movements), cursor.bounding_box()["x"]
    picture = movements.get_by_alt_text("Angles").bounding_box()
    assert picture["x"] < left < picture["x"] + picture["width"] / 3
    slider.fill(str(int(slider.input_value()) + 8))
    assert (np.abs(notebook.pixels(movements) - before).max(axis=2) > 25).mean() > 0.01
    assert cursor.bounding_box()["x"] != left
    notebook.screenshot("movements")


def test_two_tabs_see_each_other_and_a_virtual_point_is_picked(page, address, workspace):
    one = Notebook(page, address, "visit.ipynb")
    one.run_all()
    other_page = page.context.browser.new_page(viewport=page.viewport_size)
    two = Notebook(other_page, address, "gait.ipynb", layout="two")
    two.run_all()
    here, there = one.step("PickLandmarks"), two.step("PickLandmarks")
    for notebook, pick, marker in ((one, here, "RTIAD"), (two, there, "RTIAP")):
        notebook.press(pick, "Shank")
        notebook.click_marker(pick, marker)
        for each in (here, there):
            expect(each.get_by_role("button", name=marker)).to_have_count(0)
    assert not {"LTIAD", "LTIAP"} & set(
        labkit.load_study(workspace / "study.toml")["Ada-L"].settings["segments"]["shank"]
    )

    def magenta(pixels):
        return ((pixels[..., 0] - pixels[..., 1] > 90) & (pixels[..., 2] - pixels[..., 1] > 90)).sum()

    assert magenta(one.pixels(here)) == 0
    one.press(here, "Lateral epicondyle")
    one.press(here, "Midpoint")
    for marker in ("RTHI", "RKNE"):
        one.click_marker(here, marker)
    assert magenta(one.pixels(here)) > 20
    one.screenshot("virtual-point")
    expect(there.locator(".labkit-landmarks select").nth(5)).to_have_value("◆ lateral_epicondyle")
    left = labkit.load_study(workspace / "study.toml")["Ada-L"]
    standing = labkit.read_trial(workspace / "0.c3d").markers
    middle = np.mean([standing["LTHI"], standing["LKNE"]], axis=(0, 1))
    assert left.virtual_points()["lateral_epicondyle"] == pytest.approx(middle)
    assert one.errors() == two.errors() == []


def test_run_all_a_reload_a_restart_and_a_closed_kernel_lose_nothing(fitted, page, address, workspace):
    record_person(workspace, swapped=True)  # after the proposal, which would have corrected it
    notebook, recorded = fitted, (workspace / "2.c3d").read_bytes()
    folder = notebook.step("ChooseFolder")
    folder.get_by_title("Trim 3.c3d").click()
    expect(folder.locator("svg")).to_contain_text("Knee")
    notebook.drag(folder.get_by_label("Keep until"), -150)
    pick = notebook.step("PickLandmarks")
    notebook.press(pick, "Shank")
    notebook.click_marker(pick, "RTIAD")
    notebook.press(notebook.step("FitLimbs"), "Fit both legs")
    result = notebook.step("ViewLimbs")
    expect(result).to_contain_text("Marker labels are exchanged")
    result.get_by_role("button", name="Exchange").click()
    expect(result).not_to_contain_text("Marker labels are exchanged")

    study = labkit.load_study(workspace / "study.toml")
    assert "LTIAD" not in study["Ada-L"].settings["segments"]["shank"]
    assert 6 < study["Ada-R"].settings["mend"]["3.c3d"]["end_s"] < 7
    assert (workspace / "2.c3d").read_bytes() == recorded
    answer, picture = study["Ada-R"].analyse("leg").to_dict(), notebook.pixels(result)
    assert_two_legs_stand(picture)
    assert np.linalg.norm(answer["points"]["hip_centre"] - PERSON.points("right")["hip_centre"]) < 6

    def assert_as_before(notebook):
        expect(notebook.step("ChooseFolder").get_by_title("Trim 3.c3d")).to_have_text("Trimmed")
        assert_alike(notebook.pixels(notebook.step("ViewLimbs")), picture)
        assert notebook.evaluate("bench.result.to_dict()") == answer
        assert notebook.errors() == []

    notebook.run_all()
    assert_as_before(notebook)
    notebook.until_saved()
    assert_as_before(notebook := Notebook(page, address, "visit.ipynb"))
    notebook.restart()
    expect(page.locator(".labkit-still", has=page.locator(".headline"))).to_contain_text("Run ▸ Run All Cells")
    expect(page.locator(".labkit-still", has=page.locator(".headline"))).to_be_visible()
    expect(page.locator(".jupyter-widgets-disconnected").locator("visible=true")).to_have_count(0)
    notebook.screenshot("restarted")
    notebook.run_all()
    assert_as_before(notebook)

    notebook.until_saved()
    notebook.shut_down()
    Notebook(page, address, "visit.ipynb")
    kept = page.locator(".labkit-still", has=page.locator(".headline"))
    kept.scroll_into_view_if_needed()
    expect(kept.get_by_alt_text("The legs with their joint centres")).to_be_visible()
    expect(page.get_by_text("model not found").locator("visible=true")).to_have_count(0)


def test_the_view_and_the_page(fitted, page, workspace):
    notebook, result = fitted, fitted.step("ViewLimbs")
    scene, oblique = notebook.canvas(result), notebook.pixels(result)
    scene.hover()
    top = scene.bounding_box()["y"]
    page.mouse.wheel(0, 60)
    page.wait_for_function(f"scene => scene.getBoundingClientRect().y < {top} - 30", arg=scene.element_handle())
    assert_alike(notebook.pixels(result), oblique)
    scene.click()
    top = scene.bounding_box()["y"]
    page.mouse.wheel(0, 300)
    page.mouse.move(0, 0)
    assert np.ptp(spots(notebook.pixels(result), "hip")[:, 1]) < np.ptp(spots(oblique, "hip")[:, 1])
    assert scene.bounding_box()["y"] == top

    notebook.press(result, "Front")
    front = notebook.pixels(result)
    assert_two_legs_stand(front)
    notebook.press(result, "Side")
    assert np.ptp(spots(notebook.pixels(result), "hip")[:, 1]) < np.ptp(spots(front, "hip")[:, 1]) / 3

    notebook.press(result, "Front")
    row, column = max(spots(front, "hip"), key=lambda spot: spot[1])
    scene.hover(position={"x": column + 2, "y": row + 2})
    expect(result).to_contain_text("Left hip: click for its Q map")
    scene.click(position={"x": column + 2, "y": row + 2})
    expect(result.locator(".labkit-ViewQMap .jupyter-matplotlib-canvas-div")).to_be_in_viewport()
    expect(result.get_by_label("Across")).to_have_value(re.compile("^Hip"))
    notebook.screenshot("q-map")
    result.get_by_text("How sharp is the optimum?").click()

    notebook.choose(result.get_by_label("Show"), "3.c3d (right)")
    straight = notebook.pixels(result)
    for frame, is_bent in (("20", True), ("0", False), ("20", True)):
        result.get_by_title("Frame", exact=True).first.fill(frame)
        assert ((np.abs(notebook.pixels(result) - straight).max(axis=2) > 25).mean() > 0.01) == is_bent

    result.get_by_text("Figures", exact=True).click()
    with page.expect_download() as download:
        result.get_by_role("button", name="SVG").first.click()
    assert "<svg" in download.value.path().read_text()

    page.set_viewport_size({"width": 900, "height": 900})
    notebook.command("apputils:change-theme", theme="JupyterLab Dark")
    expect(page.locator("body")).to_have_attribute("data-jp-theme-light", "false")
    expect(page.locator("#jupyterlab-splash")).to_have_count(0)
    for kind in ("ChooseFolder", "PickLandmarks", "ViewLimbs", "Keep"):
        beyond = """step => [...step.querySelectorAll('select, button, table, img, canvas')]
            .filter(part => part.checkVisibility())
            .filter(part => part.getBoundingClientRect().right > step.getBoundingClientRect().right + 1).length"""
        assert notebook.step(kind).evaluate(beyond) == 0, kind
        notebook.screenshot(f"dark-{kind}")
    assert notebook.pixels(result)[5, 5].max() < 100
    assert notebook.errors() == []


def test_a_folder_is_uploaded_beside_the_example(page, example, tmp_path):
    workspace = shutil.copytree(example, tmp_path / "workspace")
    before = (workspace / "study.toml").read_bytes()
    with lab_server(workspace, tmp_path) as address:
        notebook = Notebook(page, address, "visit.ipynb")
        notebook.run_all()
        folder = notebook.step("ChooseFolder")
        expect(folder).to_contain_text("Simulated")
        notebook.upload(folder, record_person(tmp_path / "Bo"))
        expect(folder.get_by_title("Role of 3.c3d")).to_have_value("calibration: knee")
        notebook.run_all()
        assert notebook.evaluate("bench._limbs") == ["Bo-L", "Bo-R"]
        assert notebook.errors() == []
    assert list(labkit.load_study(workspace / "Bo/study.toml")) == ["Bo-R", "Bo-L"]
    assert (workspace / "study.toml").read_bytes() == before


def test_the_links_between_reports_open_under_a_plain_jupyter_lab(page, workspace, tmp_path):
    assert cli("new", workspace).returncode == 0
    assert cli("run", "study.toml", "--out", "out", cwd=workspace).returncode == 0
    stored = json.loads((workspace / "out/Ada-L/leg.json").read_text())
    assert stored == labkit.load_study(workspace / "study.toml")["Ada-L"].analyse("leg").to_dict()
    with lab_server(workspace, tmp_path, {}, plain=True) as address:
        page.goto(address.replace("/lab?", "/lab/tree/out/index.html?"))
        viewer = page.frame_locator(".jp-HTMLViewer iframe")
        viewer.get_by_role("link", name="Ada").first.click()
        expect(viewer.locator("body")).to_contain_text("Methods")

        def status(file, site):
            files = address.split("/lab")[0] + "/files"
            return page.request.get(f"{files}/{file}", headers={"Sec-Fetch-Site": site}).status

        (workspace / "own.html").write_text("not a report")
        assert status("out/index.html", "same-origin") == 200
        assert status("out/index.html", "cross-site") == status("own.html", "same-origin") == 403
