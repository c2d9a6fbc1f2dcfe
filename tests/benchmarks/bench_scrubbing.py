"""Scrubbing 60 markers in JupyterLab, against moving one mesh for each.

The page moves the slider, waits for the kernel to finish and for the picture to be drawn, and moves it again.
"""

import statistics
import tempfile
from functools import partial
from pathlib import Path

import nbformat
from measuring import report

from jupyter_lab import Notebook, chromium_page, lab_server

SECONDS = 6
SET_UP = '''
import anywidget, ipywidgets as w, numpy as np, pythreejs as three, traitlets
from labkit.figures._clip import Clip, Layer
from labkit.steps._player import Player

class Hand(anywidget.AnyWidget):
    _esm = """export default {render({model}) {
        let onAnswer;
        model.on('change:answers', () => onAnswer());
        window.scrub = async (view, seconds) => {
            const slider = await model.widget_manager.get_model(model.get('sliders')[view]);
            let updates = 0;
            const start = performance.now();
            while (performance.now() - start < 1000 * seconds) {
                const answered = new Promise(done => onAnswer = done);
                slider.set('value', (slider.get('value') + 1) % 500);
                slider.save_changes();
                updates++;
                await answered;
                await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
            }
            return 1000 * updates / (performance.now() - start);
        };
    }};"""
    answers = traitlets.Int().tag(sync=True)
    sliders = traitlets.Dict().tag(sync=True)

paths = np.random.default_rng(0).normal(0, 300, (60, 3)) + np.random.default_rng(1).normal(0, 5, (500, 60, 3)).cumsum(0)
player = Player(560, 440)
clip = Clip(np.arange(500) / 100, [Layer("Markers", "points", "blue", 10, paths)], {"x": paths[:, 0, 0]}, "right")
player.load(clip, reframe=True)
ball, paint = three.SphereGeometry(12), three.MeshBasicMaterial(color="blue")
meshes = [three.Mesh(ball, paint) for _ in range(60)]
camera = three.PerspectiveCamera(position=[0, 0, 3000], far=1e5)
plain = three.Renderer(three.Scene(children=meshes), camera, [three.OrbitControls(camera)], width=560, height=440,
                       antialias=True)

def move_meshes(change):
    for mesh, position in zip(meshes, paths[change.new].tolist()):
        mesh.position = position

sliders = {"ours": player._slider, "plain": w.IntSlider(max=499)}
sliders["plain"].observe(move_meshes, "value")
hand = Hand(sliders={name: slider.model_id for name, slider in sliders.items()})
for slider in sliders.values():
    slider.observe(lambda _: setattr(hand, "answers", hand.answers + 1), "value")

def difference():
    sliders["ours"].value = sliders["plain"].value = 499
    drawn = player.scene._layers["Markers"][1].geometry.attributes["position"].array
    return float(np.abs(drawn - [mesh.position for mesh in meshes]).max())

w.HBox([w.VBox([player.scene, player.controls, player.readout]), w.VBox([plain, sliders["plain"]]), hand])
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
            scrub = partial(notebook._await, f"view => scrub(view, {SECONDS})")
            ratio = statistics.median(scrub("ours") / scrub("plain") for _ in range(5))
            assert notebook.evaluate("difference()") < 1e-3
    report("Scrubbing 60 markers: times the updates of a mesh for each", ratio, ">= 8")
