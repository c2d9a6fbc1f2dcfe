"""Drive a real JupyterLab, started by `labkit lab`, in headless Chromium."""

import contextlib
import io
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import numpy as np
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from scipy.spatial.transform import Rotation

from labkit.batch.processes import kill_descendants
from support import ROOT, unavailable

PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)
_FLAGS = [
    *("--use-gl=angle", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"),
    "--disable-gpu-compositing",  # only WebGL needs the emulated graphics card, which is slow
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
]
# A request counts from when it is sent, since a loaded kernel is slow to say that it is busy. One that it never takes
# up, as over a broken connection, is forgotten. `iopubMessage` comes only after the page has handled the message.
_WATCH_THE_KERNEL = """() => {
    const kernel = jupyterapp.shell.currentWidget.sessionContext.session.kernel;
    const isRequest = header => /comm_msg|execute_request/.test(header.msg_type);
    window.unanswered = new Map();
    kernel.anyMessage.connect((_, {msg: {header}, direction}) => {
        window.lastMessage = Date.now();
        if (direction != 'send' || !isRequest(header)) return;
        unanswered.set(header.msg_id, 'sent');
        setTimeout(() => unanswered.get(header.msg_id) == 'sent' && unanswered.delete(header.msg_id), 10000);
    });
    kernel.iopubMessage.connect((_, {header, parent_header: request, content}) => {
        window.lastMessage = Date.now();
        if (header.msg_type != 'status' || !isRequest(request)) return;
        if (content.execution_state == 'busy') unanswered.set(request.msg_id, 'busy');
        else unanswered.delete(request.msg_id);
    });
}"""
# While the layout is restored, another notebook can be the current one for a moment. And a kernel is connected before
# it has answered: what is sent in between may be lost.
_IS_READY = """name => {
    const panel = window.jupyterapp?.shell.currentWidget;
    const kernel = panel?.sessionContext?.session?.kernel;
    return panel?.context?.path == name && panel.context.isReady && panel.sessionContext.isReady
        && kernel?.connectionStatus == 'connected' && kernel.status == 'idle';
}"""
_SETTINGS = {"@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"}}
_QUIET = {"@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False}}


@contextlib.contextmanager
def chromium_page(width=1440, height=900):
    names = [os.environ.get("LABKIT_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        unavailable("Chromium is neither on PATH nor named by LABKIT_CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(PATIENCE_MS)
        yield page
        browser.close()


def _listening(port):
    """Jupyter prints its address a moment before it opens the port."""
    with contextlib.suppress(OSError), socket.create_connection(("localhost", port)):
        return True
    return False


@contextlib.contextmanager
def lab_server(workspace, scratch, settings=_SETTINGS, *, plain=False):
    """Yields the address with its token, as `labkit lab` prints it. `settings` are JupyterLab's, by plugin.

    A `plain` server is started as `jupyter lab`, with only the configuration that installing labkit adds.
    """
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    for plugin, values in (_QUIET | settings).items():
        file = scratch / "settings" / f"{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    folders = {"JUPYTERLAB_SETTINGS": "settings", "JUPYTERLAB_WORKSPACES": "layouts", "JUPYTER_RUNTIME": "runtime"}
    environment = os.environ | {f"{name}_DIR": str(scratch / folder) for name, folder in folders.items()}
    command = [sys.executable, "-m", "labkit", "lab", str(workspace), "--no-browser", f"--port={port}", "--"]
    if plain:
        command = [sys.executable, "-m", "jupyterlab", str(workspace), "--no-browser", f"--port={port}", "--allow-root"]
        environment["JUPYTER_CONFIG_PATH"] = str(ROOT / "widgets")
    command += ["--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
    log = scratch / "server.log"
    with log.open("w") as output:
        server = subprocess.Popen(command, stdout=output, stderr=output, stdin=subprocess.DEVNULL, env=environment)
    try:
        deadline = time.monotonic() + PATIENCE_MS / 1000
        pattern = re.compile(r"http://localhost:(\d+)/\S*token=\w{20,}")
        while not ((address := pattern.search(log.read_text())) and _listening(int(address[1]))):
            assert server.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield address[0]
    finally:
        # Asked to stop, Jupyter's server now and then hangs while it shuts a kernel down.
        kill_descendants(server.pid)
        server.kill()
        server.wait()


class Notebook:
    """A notebook that is open in the browser."""

    def __init__(self, page, address, name, layout=None):
        """Without an `address`, the notebook is one that a click is opening. A second tab needs its own `layout`."""
        self.page, self.name = page, Path(name).stem
        if address:
            lab = f"lab/workspaces/{layout}" if layout else "lab"
            page.goto(re.sub(r"(:\d+)/[^?]*\?", rf"\1/{lab}/tree/{name}?", address))
        page.wait_for_function(_IS_READY, arg=name)
        page.evaluate(_WATCH_THE_KERNEL)

    @classmethod
    def of_code(cls, page, address, workspace, code):
        """A new notebook of one folded cell, which has been run."""
        kernel = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python"}}
        cell = nbformat.v4.new_code_cell(code, metadata={"jupyter": {"source_hidden": True}})
        nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), workspace / "code.ipynb")
        notebook = cls(page, address, "code.ipynb")
        notebook.run_all()
        return notebook

    def command(self, name, **arguments):
        self._await(
            "([name, arguments_]) => jupyterapp.commands.execute(name, arguments_).then(() => null)", [name, arguments]
        )

    def _await(self, function, argument):
        """Call an asynchronous function in the page. Playwright itself would wait for it for ever."""
        limit = f"new Promise((_, fail) => setTimeout(fail, {PATIENCE_MS}, new Error('no answer')))"
        return self.page.evaluate(f"argument => Promise.race([({function})(argument), {limit}])", argument)

    def run_all(self):
        self.command("notebook:run-all-cells")
        self.settle()

    def restart(self):
        self._await("() => jupyterapp.shell.currentWidget.sessionContext.restartKernel()", None)
        self.page.wait_for_function(_IS_READY, arg=f"{self.name}.ipynb")

    def shut_down(self):
        self._await("() => jupyterapp.shell.currentWidget.sessionContext.shutdown()", None)

    def evaluate(self, expression):
        """The value of a Python expression in the notebook's kernel, once the kernel has done all before it."""
        reply = self._await(
            """async expression => {
                const kernel = jupyterapp.shell.currentWidget.sessionContext.session.kernel;
                const request = kernel.requestExecute({code: '', silent: true, user_expressions: {expression}});
                return (await request.done).content.user_expressions.expression;
            }""",
            f"__import__('json').dumps({expression}).encode().hex()",
        )
        assert reply["status"] == "ok", reply
        return json.loads(bytes.fromhex(reply["data"]["text/plain"].strip("'")))

    def settle(self):
        """Wait until the kernel has been idle for a moment. Widgets talk to it beside the cells, in a subshell."""
        self.page.evaluate("void (window.lastMessage = Date.now())")
        idle = "![...document.querySelectorAll('.labkit-busy')].some(bar => bar.offsetParent)"
        self.page.wait_for_function(f"window.unanswered.size == 0 && Date.now() - window.lastMessage > 400 && {idle}")

    def step(self, kind):
        step = self.page.locator(f".labkit-{kind}")
        step.evaluate("element => element.scrollIntoView({block: 'start'})")
        return step

    def unfold(self, kind, title, inner=None):
        """Open a fold of a step. Returns the `inner` step that it holds, or else the step itself."""
        self.step(kind).get_by_text(title).first.click()
        self.settle()
        return self.step(inner or kind)

    def python_step(self, kind):
        """An expression for the step object of that class."""
        return f"next(o.__self__ for o in bench._observers if type(o.__self__).__name__ == '{kind}')"

    def press(self, step, text):
        step.get_by_role("button", name=re.compile(f"(^|\\W){re.escape(text)}\\s*$")).click()
        self.settle()

    def choose(self, control, text):
        control.select_option(label=text)
        self.settle()

    def drag(self, handle, pixels):
        handle.scroll_into_view_if_needed()
        box = handle.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + pixels, y, steps=4)
        self.page.mouse.up()
        self.settle()

    def upload(self, step, path):
        with self.page.expect_file_chooser() as chooser:
            step.locator("button.widget-upload").click()
        chooser.value.set_files(path)

    def add_subject(self, name):
        step = self.unfold("ChooseFolder", "Rename, add or delete", "ChooseSubject")
        step.get_by_placeholder("id of a new subject").fill(name)
        self.press(step, "Add subject")

    def canvas(self, step):
        """A step's first 3D view."""
        return step.locator(".labkit-scene > :first-child").first

    def pixels(self, step):
        """What a step's 3D view shows, (rows, columns, 3), once it has been drawn."""
        self.settle()
        self.canvas(step).scroll_into_view_if_needed()
        self.page.evaluate("new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
        return np.asarray(Image.open(io.BytesIO(self.canvas(step).screenshot())).convert("RGB")).astype(int)

    def until_saved(self):
        """The steps save the notebook themselves."""
        self.page.wait_for_function(
            "(({model, labkit}) => !model.dirty && !labkit.isSaving)(jupyterapp.shell.currentWidget.context)"
        )

    def click_marker(self, step, name):
        """Click where a marker is on the screen, worked out here from the camera."""
        self.settle()
        point, eye, turn, fov = self.evaluate(
            f"[(s._positions[{name!r}].tolist(), c.position, c.quaternion, c.fov) "
            f"for s in [{self.python_step('PickLandmarks')}] for c in [s._view.picker._camera]][0]"
        )
        x, y, z = Rotation.from_quat(turn).inv().apply(np.subtract(point, eye))
        box = self.canvas(step).bounding_box()
        scale = box["height"] / 2 / np.tan(np.radians(fov / 2)) / -z
        where = box["x"] + box["width"] / 2 + scale * x + 1, box["y"] + box["height"] / 2 - scale * y + 1
        self.page.mouse.move(*where, steps=3)
        expect(step.locator("b", has_text=name)).to_be_visible()
        self.page.mouse.click(*where)
        self.settle()

    def length(self):
        """Of all cells, in pixels."""
        return sum(self.page.locator(".jp-Cell").evaluate_all("cells => cells.map(cell => cell.offsetHeight)"))

    def errors(self):
        found = "[data-mime-type='application/vnd.jupyter.stderr'], .labkit-live .message.error, .jp-Dialog"
        return self.page.locator(found).all_inner_texts()

    def screenshot(self, title):
        """Keep a picture of the window if LABKIT_SCREENSHOTS names a folder."""
        if folder := os.environ.get("LABKIT_SCREENSHOTS"):
            self.settle()
            self.page.screenshot(path=Path(folder) / f"{self.name}-{title}.png")
