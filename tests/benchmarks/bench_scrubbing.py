"""Scrubbing 60 markers in JupyterLab, against moving one mesh for each.

The page moves the slider, waits for the frame to arrive and for its picture to be drawn, and moves it again.
"""

import statistics
import tempfile
from functools import partial
from pathlib import Path

from measuring import report

from jupyter_lab import Notebook, chromium_page, lab_server

SECONDS = 6
SET_UP = '''
import anywidget, ipywidgets as w, numpy as np, pythreejs as three, traitlets
from labkit.report.scene.clip import Clip, Layer
from labkit.steps.player import Player

class Hand(anywidget.AnyWidget):
    _esm = """export default {async render({model}) {
        const find = id => model.widget_manager.get_model(id);
        const [slider, world, plain] = await Promise.all(model.get('ids').map(find));
        let onAnswer;
        model.on('change:answers', () => onAnswer());
        const moves = {
            async ours(frame) {
                const input = document.querySelector('[title=Frame]');
                input.value = frame;
                input.dispatchEvent(new Event('input'));
                while (document.querySelector('th + th').textContent != (frame / 100).toFixed(2))
                    await new Promise(done => setTimeout(done));
            },
            plain(frame) {
                slider.set('value', frame);
                slider.save_changes();
                return new Promise(done => onAnswer = done);
            },
        };
        const drawn = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
        let frame = 0;
        window.scrub = async (view, seconds) => {
            let updates = 0;
            const start = performance.now();
            for (; performance.now() - start < 1000 * seconds; updates++) {
                await moves[view](frame = frame % 498 + 1);
                await drawn();
            }
            return 1000 * updates / (performance.now() - start);
        };
        window.difference = async frame => {
            await Promise.all([moves.ours(frame), moves.plain(frame)]);
            await drawn();
            const ours = world.obj.children.find(child => child.isPoints).geometry.attributes.position.array;
            const theirs = plain.obj.children.flatMap(mesh => mesh.position.toArray());
            return Math.max(...theirs.map((value, index) => Math.abs(value - ours[index])));
        };
    }};"""
    answers = traitlets.Int().tag(sync=True)
    ids = traitlets.List().tag(sync=True)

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

slider = w.IntSlider(max=499)
slider.observe(move_meshes, "value")
hand = Hand(ids=[widget.model_id for widget in (slider, player.scene._world, plain.scene)])
slider.observe(lambda _: setattr(hand, "answers", hand.answers + 1), "value")

w.HBox([w.VBox([player.scene, player.controls, player.readout]), w.VBox([plain, slider]), hand])
'''


def main():
    with tempfile.TemporaryDirectory() as scratch:
        (workspace := Path(scratch) / "workspace").mkdir()
        with lab_server(workspace, Path(scratch)) as address, chromium_page(1600) as page:
            notebook = Notebook.of_code(page, address, workspace, SET_UP)
            page.wait_for_function("window.difference !== undefined")
            scrub = partial(notebook._await, f"view => scrub(view, {SECONDS})")
            ratio = statistics.median(scrub("ours") / scrub("plain") for _ in range(5))
            assert notebook._await("frame => difference(frame)", 499) < 1e-3
    report("Scrubbing 60 markers: times the updates of a mesh for each", ratio, ">= 8")
