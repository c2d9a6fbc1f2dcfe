"""What the browser draws is read back from three.js, and compared with the clip."""

import numpy as np
import pytest
from playwright.sync_api import expect

from jupyter_lab import Notebook

pytestmark = pytest.mark.slow
FRAMES = 20_000
SET_UP = f"""
import anywidget, ipywidgets as w, numpy as np, traitlets
from labkit.report.scene.clip import Clip, Layer
from labkit.steps.player import Player

class Eye(anywidget.AnyWidget):
    _esm = '''export default {{async render({{model}}) {{
        const world = (await model.widget_manager.get_model(model.get('world'))).obj;
        window.drawn = () => world.children.filter(child => child.geometry).map(
            ({{geometry: {{attributes}}}}) => [...(attributes.instanceStart?.data ?? attributes.position).array]);
    }}}};'''
    world = traitlets.Unicode().tag(sync=True)

def clip(shift=0.0, frames={FRAMES}):
    count = np.arange(frames, dtype=float)
    points = count[:, None, None] + np.array([[0, 1, 2], [3, 4, 5]]) + shift
    points[700:701, 1, 0] = np.nan
    layers = [
        Layer("Moving", "points", "blue", 10, points),
        Layer("Still", "rings", "red", 10, np.full((1, 1, 3), shift)),
        Layer("Between", "lines", "black", 2, points[:, None]),
    ]
    return Clip(count / 100, layers, {{"<b>Count</b>": count}}, "right")

player = Player(300, 200)
player.load(clip(), reframe=True)
w.VBox([player.beside(w.HTML()), Eye(world=player.scene._world.model_id)])
"""


@pytest.fixture
def notebook(page, address, workspace):
    return Notebook.of_code(page, address, workspace, SET_UP)


def assert_shows(page, frame, shift=0):
    expect(page.get_by_title("Frame", exact=True)).to_have_value(str(frame))
    expect(page.locator(".labkit tbody")).to_contain_text(f"<b>Count</b>{frame}.0")
    page.wait_for_function(f"window.drawn?.()[0]?.[0] == {frame + shift}")
    moving = (np.arange(6) + frame + shift).tolist()
    assert page.evaluate("drawn()") == [moving, [shift] * 3, moving]


def test_every_frame_is_the_clips_own(notebook, page, address):
    slider = page.get_by_title("Frame", exact=True)
    assert_shows(page, 0)
    for frame in (255, 256, FRAMES - 1, 17_000, 3, 698):
        slider.fill(str(frame))
        assert_shows(page, frame)
    slider.press("ArrowRight")
    assert_shows(page, 699)
    slider.press("ArrowRight")
    page.wait_for_function("drawn()[0][0] == 700")
    points, _, line = page.evaluate("drawn()")
    assert min(*points[3:], *line) > 1e6

    slider.fill("900")
    notebook.settle()
    notebook.evaluate("player.load(clip(0.5), reframe=False)")
    assert_shows(page, 900, 0.5)
    slider.fill("1200")
    notebook.settle()
    # After a lost connection, JupyterLab sets every widget to the state that the kernel has for it.
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.session.kernel.reconnect()")
    notebook.evaluate("0")
    notebook.settle()
    assert_shows(page, 1200, 0.5)
    notebook.command("docmanager:save")
    notebook.settle()
    reopened = Notebook(page, address, "code.ipynb")
    assert_shows(page, 1200, 0.5)
    reopened.evaluate("player.load(clip(2.0, 50), reframe=False)")
    assert_shows(page, 49, 2)
    reopened.evaluate("player.load(clip(), reframe=True)")
    assert_shows(page, 0)
    reopened.evaluate("player.load(None, reframe=True)")
    expect(page.locator(".labkit table")).to_have_count(0)
    page.wait_for_function("drawn().length == 0")


def test_playing_goes_round_without_the_kernel(notebook, page):
    notebook.evaluate("player.load(clip(0, 200), reframe=True)")
    page.get_by_title("Frame", exact=True).fill("150")
    assert_shows(page, 150)
    notebook.settle()
    page.evaluate("void (window.lastMessage = 0)")
    page.get_by_title("Play", exact=True).click()
    page.wait_for_function("drawn()[0][0] < 150")
    assert page.evaluate("window.lastMessage") == 0
    page.get_by_title("Pause", exact=True).click()
    notebook.settle()
    assert_shows(page, notebook.evaluate("player.controls.channel.frame"))
