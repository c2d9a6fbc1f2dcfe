"""Scrubbing 60 markers in JupyterLab, against moving one mesh for each.

The page moves the slider, waits for the kernel to finish and for the picture to be drawn, and moves it again.
"""

import tempfile
from pathlib import Path

import nbformat
from measuring import report

from jupyter_lab import Notebook, chromium_page, lab_server

SECONDS = 8
SET_UP = '''
import anywidget, numpy as np, pythreejs as three, traitlets
from labkit.figures._clip import Clip, Layer
from labkit.steps._player import Player

class Hand(anywidget.AnyWidget):
    _esm = """export default {render({model}) {
        let onAnswer;
        model.on('change:answers', () => onAnswer());
        window.scrub = async (view, seconds) => {
            let updates = 0;
            const start = performance.now();
            while (performance.now() - start < 1000 * seconds) {
                const answered = new Promise(done => onAnswer = done);
                model.send([view, ++updates % 500]);
                await answered;
                await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
            }
            return 1000 * updates / (performance.now() - start);
        };
    }};"""
    answers = traitlets.Int().tag(sync=True)

paths = np.random.default_rng(0).normal(0, 300, (60, 3)) + np.random.default_rng(1).normal(0, 5, (500, 60, 3)).cumsum(0)
player = Player(560, 440)
clip = Clip(np.arange(500) / 100, [Layer("Markers", "points", "blue", 10, paths)], {"x": paths[:, 0, 0]}, "right")
player.load(clip, reframe=True)
ball, paint = three.SphereGeometry(12), three.MeshBasicMaterial(color="blue")
meshes = [three.Mesh(ball, paint) for _ in range(60)]
camera = three.PerspectiveCamera(position=[0, 0, 3000], far=1e5)
plain = three.Renderer(three.Scene(children=meshes), camera, [three.OrbitControls(camera)], width=560, height=440,
                       antialias=True)

def move(view, frame):
    if view == "ours":
        player._slider.value = frame
    else:
        for mesh, position in zip(meshes, paths[frame].tolist()):
            mesh.position = position

def difference():
    move("ours", 7), move("plain", 7)
    drawn = player.scene._layers["Markers"][1].geometry.attributes["position"].array
    return float(np.abs(drawn - [mesh.position for mesh in meshes]).max())

hand = Hand()
hand.on_msg(lambda _, request, __: (move(*request), setattr(hand, "answers", hand.answers + 1)))
import ipywidgets as w
w.HBox([w.VBox([player.scene, player.controls, player.readout]), plain, hand])
'''


def main():
    with tempfile.TemporaryDirectory() as scratch:
        (workspace := Path(scratch) / "workspace").mkdir()
        kernel = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python"}}
        cell = nbformat.v4.new_code_cell(SET_UP, metadata={"jupyter": {"source_hidden": True}})
        nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), workspace / "scrub.ipynb")
        with lab_server(workspace, Path(scratch)) as address, chromium_page(1600) as page:
            notebook = Notebook(page, address, "scrub.ipynb")
            notebook.run_all()
            page.wait_for_function("window.scrub !== undefined")
            ours, plain = (notebook._await(f"view => scrub(view, {SECONDS})", view) for view in ("ours", "plain"))
            assert notebook.evaluate("difference()") < 1e-3
    report("Scrubbing 60 markers: times the updates of a mesh for each", ours / plain, ">= 8")
