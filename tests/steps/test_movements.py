"""The steps for movements and comparisons, on a visit with two conditions and a later visit."""

import re

import numpy as np
import pytest

import labkit
from clicking import opened, press, unfold, words_of
from labkit import steps
from labkit.analyses import ANALYSES
from labkit.report.scene.movement import movement_clip, trials_of
from labkit.simulate import SimulatedPerson, SimulatedWalk
from labkit.steps._cursor import cursor_over
from support import write_study

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("saving_clicks")]
PERSON = SimulatedPerson()


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    labkit.write_c3d(PERSON.standing(5), "standing.c3d")
    for name, stride_time_s in (("quick", 1.1), ("slow", 1.3)):
        walk = SimulatedWalk(PERSON, stride_time_s).record(strides=3, rate=50, force_rate=200, noise_mm=0.3)
        labkit.write_c3d(walk, f"{name}.1.c3d")
    entry = {"side": "both", "person": "Ada", "static": "standing.c3d", "measures": PERSON.measures}
    entry |= {s: {"segments": PERSON.segments(s), "landmarks": PERSON.landmarks(s)} for s in ("right", "left")}
    quick, slow = ({"activity": "walking", "trials": [f"{name}.1.c3d"]} for name in ("quick", "slow"))
    first = entry | {"id": "pre", "visit": "pre", "movements": {"<b>quick": quick, "slow": slow}}
    write_study(tmp_path, first, entry | {"id": "post", "visit": "post", "movements": {"slow": slow}})
    return steps.Workbench("study.toml", "pre", "leg")


def saved(limb):
    return labkit.load_study("study.toml")[limb].settings["movements"]


def test_one_button_leads_to_each_movement_its_comparisons_and_the_report(bench, shared, monkeypatch):
    fits, prepare = [], ANALYSES["leg"].prepare
    monkeypatch.setitem(vars(ANALYSES["leg"]), "prepare", lambda inputs: fits.append(inputs) or prepare(inputs))
    kinds = steps.FitLimbs, steps.ViewLimbs, steps.ViewMovements, steps.CompareMovements, steps.Keep
    fit, _, view, compare, keep = every = [opened(kind(bench)) for kind in kinds]
    assert "Press Fit" in words_of(view)
    press(fit, "Fit both legs")
    assert (view._tabs.titles, bench._movement("slow")) == (("<b>quick", "slow"), None)
    assert "1.10" in view._parameters.value
    view._tabs.selected_index = 1
    assert "1.30" in view._parameters.value
    view._helical.value = True
    assert "_left Helical axes" in view._player.scene._layers

    assert compare._second._options_labels == ("choose…", "slow", "slow of Ada, post", "itself: left with right")
    compare._second.label = "slow"
    assert compare.comparison["left"].values["stride_time_s"].value == pytest.approx(-0.2, abs=0.02)
    assert "<b>quick" not in "".join(map(words_of, every))
    compare._second.label = "itself: left with right"
    assert "left" in compare.comparison.title.lower()

    compare._first.value = "slow"
    without_band = view._figures.image
    compare._action(compare._upload)("norms.gcd", (shared / "formats/reference/normal.gcd").read_bytes())
    assert saved("pre-L")["slow"]["reference"] == saved("pre-R")["slow"]["reference"] == "uploads/norms.gcd"
    assert "Gait Profile Score" in words_of(compare)
    assert view._figures.image != without_band
    press(compare, "Save this page")
    press(keep, "Report")
    assert len(list(bench.study_file.parent.glob("results/reports/pre/*.html"))) == 2
    assert len(fits) == 2
    assert not re.search(r"\bweak\b|_nm_kg|_deg\b", "".join(map(words_of, every)))
    assert [step._error.value for step in every] == [""] * len(every)


def test_the_cursor_and_the_forces_follow_the_frame(bench):
    limbs = trials_of(list(bench.visit.movement("slow").values()))["slow.1.c3d"]
    figure = labkit.figures.gait_page([limb for limb, _ in limbs])
    figure.draw_without_rendering()
    right, walk = next(each for each in limbs if each[0].side == "right")
    start_s, end_s = right.strides[["start_s", "end_s"]].iloc[0]
    frame = np.abs(walk.time_s - (0.7 * start_s + 0.3 * end_s)).argmin()
    picture = cursor_over(figure, limbs)(frame)
    x = float(re.search(r'class="right"[^>]*d="M([\d.]+)', picture)[1]) / 1000
    percent, _ = (figure.transFigure - figure.axes[0].transData).transform((x, 0))
    assert percent == pytest.approx(30, abs=1)

    layers = {layer.name: layer.positions for layer in movement_clip(limbs).layers}
    for limb, own in limbs:
        arrows = layers[f"{limb.side.title()} ground reaction force"]
        peak = np.nanargmax(own.ground.force[:, 2])
        tail, tip = arrows[peak, 0]
        assert tip[2] - tail[2] == pytest.approx(own.ground.force[peak, 2])
        assert np.linalg.norm(layers[f"_{limb.side} Foot"][peak].mean(axis=0) - tail) < 150


def test_a_click_on_an_event_changes_one_leg_and_a_renamed_movement_keeps_it(bench):
    fit, view = opened(steps.FitLimbs(bench)), opened(steps.ViewMovements(bench))
    press(fit, "Fit both legs")
    events, before = unfold(view, "Events"), bench._movement("<b>quick")
    events._tool.value = "cycle"
    events._plot._on_click(before["left"].strides.start_s[0] + 0.3, 0.0)
    after = bench._movement("<b>quick")
    counts = {side: after[side].values["cycles"].value - before[side].values["cycles"].value for side in after}
    assert counts == {"left": -1, "right": 0}
    assert after["left"].walks[0].poses["foot"] is before["left"].walks[0].poses["foot"]  # it was not tracked again
    view._settings._name.value = "barefoot"
    assert len(saved("pre-L")["barefoot"]["corrections"]["quick.1.c3d"]["drop_cycles"]) == 1
    assert (saved("pre-R")["barefoot"]["corrections"], view._tabs.titles[view._tabs.selected_index]) == ({}, "barefoot")
    assert set(saved("pre-R")) == {"barefoot", "slow"}


def test_a_movement_that_fails_says_why_and_costs_no_other(bench):
    (bench.study_file.parent / "quick.1.c3d").write_bytes(b"")
    fit, view = opened(steps.FitLimbs(bench)), opened(steps.ViewMovements(bench))
    press(fit, "Fit both legs")
    assert "quick.1.c3d" in view._hint.value + fit._status.value
    view._tabs.selected_index = 1
    assert "1.30" in view._parameters.value
