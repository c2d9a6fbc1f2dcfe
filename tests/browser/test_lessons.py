import pytest
from playwright.sync_api import expect

from jupyter_lab import Notebook

pytestmark = pytest.mark.slow

_REWRITE = """([old, fresh]) => {
    const notebook = jupyterapp.shell.currentWidget.content;
    notebook.activeCellIndex = notebook.widgets.findIndex(cell => cell.model.sharedModel.source.includes(old));
    const model = notebook.activeCell.model.sharedModel;
    model.source = model.source.replace(old, fresh);
}"""
_OPEN_WIDGETS = "len(__import__('ipywidgets').widgets.widget._instances)"
_SAVE_OFTEN = """async () => {  // as when the user saves while a step does
    for (let count = 0; count < 8; count++) {
        jupyterapp.shell.currentWidget.context.save();
        await new Promise(later => setTimeout(later, 25 * count));
    }
}"""


def rewrite(notebook, old, new):
    """Edit the first cell that has `old`, and run it."""
    notebook.page.evaluate(_REWRITE, [old, new])
    notebook.command("notebook:run-cell")
    notebook.settle()


def test_through_a_lesson_and_on_from_the_start_page(page, address):
    notebook = Notebook(page, address, "lessons/01_frames.ipynb")
    notebook.run_all()
    assert notebook.errors() == []
    expect(page.locator(".message", has_text="To do.")).to_have_count(5)
    expect(page.locator("mjx-merror")).to_have_count(0)

    gimbal = page.locator(".labkit-Experiment").nth(1)
    before = notebook.canvas(gimbal).screenshot()
    notebook.drag(gimbal.locator(".widget-slider", has_text="Second angle").locator(".noUi-handle"), 150)
    expect(gimbal).to_contain_text("Gimbal lock: the first and the third")
    assert notebook.canvas(gimbal).screenshot() != before
    notebook.screenshot("gimbal")

    rewrite(notebook, "return ...", "return pose[:3, :3] @ point")
    expect(page.locator(".message.warning:visible")).to_contain_text("did not shift it")
    notebook.screenshot("hint")
    rewrite(notebook, "] @ point", "] @ point + pose[:3, 3]")
    expect(page.locator(".message.done")).to_contain_text("Correct.")

    widgets = notebook.evaluate(_OPEN_WIDGETS)
    rewrite(notebook, 'experiment("gimbal")', 'experiment("gimbal", second=30)')
    expect(gimbal).to_contain_text("60.0")
    assert notebook.evaluate(_OPEN_WIDGETS) == widgets

    page.evaluate(_SAVE_OFTEN)
    notebook.command("docmanager:save")
    assert notebook.errors() == []
    page.goto(address)
    page.get_by_role("link", name="2. From markers").click()
    expect(page.get_by_role("heading", name="The best-fitting pose")).to_be_visible()
