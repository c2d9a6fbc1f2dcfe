import ipywidgets
import numpy as np
import pytest
from ipywidgets.widgets.widget import _instances

from labkit import LabkitError
from labkit.lessons import cluster, experiment, plot
from labkit.lessons._experiments import SETUPS
from labkit.lessons._panel import Choice
from labkit.simulate import SimulatedAnkle
from labkit.workspace.course import lesson_sources

PLATE = {"noise": 0, "skin": 2, "how": "together, on a plate"}
# What a lesson says, and the readout that a student should see for it.
CLAIMS = [
    ("noisy_cluster", {}, "Wobble about z", "2.4", "by {}° against"),
    ("noisy_cluster", {}, "Wobble about y", "0.8", "against {}°"),
    ("slipping_skin", {"noise": 0, "skin": 2}, "Rigid-body", "1.5", "from {} mm to zero"),
    ("slipping_skin", PLATE, "False rotation", "2.2", "{}° of false rotation"),
    ("pivoting", {}, "Tip's error along", "0.5", "grows from {} to"),
    ("pivoting", {"cone": 20}, "Tip's error along", "5.2", "to {} mm, while the residual"),
    ("crosstalk", {"forward": 10}, "About z", "4.9", "now shows −{}°"),
    ("descent", {"method": "Gauss-Newton", "start_y": -700}, "RMS residual", "34", "a residual of {} mm"),
    ("descent", {"method": "Levenberg-Marquardt"}, "RMS residual", "0.5", "against {} mm"),
    ("helical_noise", {"turn": 3}, "Distance", "48", "misses the hip by {} mm"),
    ("helical_noise", {}, "Distance", "4.8", "in place of {} mm"),
    ("ball_or_hinge", {"abduction": 0}, "Error along", "45", "from 0.5 to {} mm"),
    ("two_hinges", {"beta": 20}, "Cardan inversion", "13", "{}° of inversion"),
    ("two_hinges", {"beta": 20}, "Cardan internal", "14", "{}° of internal rotation"),
    ("wrong_tibia", {"forward": 30}, "Flexion", "90", "of flexion becomes {}°"),
    ("more_frames", {}, "Distance", "1.4", "falls from {} to"),
    ("more_frames", {"frames": 800, "skin": 4}, "Distance", "15", "and {} mm after"),
    ("wrong_axis", {"joint": "Talocrural", "forward": 10}, "Share", "8", "its moment by {}% of the peak"),
    ("wrong_axis", {"outward": 10}, "Share", "28", "its own by {}%"),
    ("knee_cross_talk", {"turn": 15}, "Flexion lost", "0.9", "its peak loses {}°"),
    ("knee_cross_talk", {"turn": 15}, "Largest false", "13", "now shows {}° of adduction"),
    ("moment_parts", {"joint": "Ankle"}, "Share", "1", "At the ankle it misses {}%"),
    ("moment_parts", {}, "Share", "41", "At the hip it misses {}%"),
    ("moment_parts", {"activity": "Running"}, "Share", "100", "in running the whole peak"),
    ("moving_axis", {"screw_home": 12}, "Largest", "25", "by up to {}°"),
    ("moving_axis", {"noise": 1}, "RMS", "7.9", "scatters by {}° RMS"),
    ("moving_axis", {"noise": 1, "step": 30}, "RMS", "2.6", "by only {}°"),
]


@pytest.mark.parametrize(("name", "settings", "readout", "number", "sentence"), CLAIMS, ids=[c[0] for c in CLAIMS])
def test_the_lessons_state_what_the_experiments_show(name, settings, readout, number, sentence):
    (value,) = [value for title, value in experiment(name, **settings).readouts.items() if title.startswith(readout)]
    assert f"{abs(value):.{len(number.partition('.')[2])}f}" == number
    texts = (source.read_text(encoding="utf-8") for source in lesson_sources())
    (lesson,) = [text for text in texts if f'experiment(\\"{name}\\")' in text]
    assert sentence.format(number) in lesson


@pytest.mark.parametrize("name", SETUPS)
def test_the_controls_work_to_both_ends_and_nothing_is_left_open(name):
    before = set(_instances)
    shown = experiment(name)
    assert isinstance(shown.widget, ipywidgets.Widget)
    seen = []
    for end in (0, -1):
        wanted = {
            key: (control.options if isinstance(control, Choice) else (control.low, control.high))[end]
            for key, control in SETUPS[name].controls.items()
        }
        for key, value in wanted.items():
            shown._controls[key].value = value
        assert shown.settings == wanted
        assert not shown._error.value
        seen.append(shown._numbers.value)
    assert seen[0] != seen[1]
    shown.close()
    assert set(_instances) <= before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: experiment("gimbel"), "Did you mean 'gimbal'"),
        (lambda: experiment("gimbal", secnd=3), "Did you mean 'second'"),
        (lambda: experiment("gimbal", second=91), "from -90 to 90"),
        (lambda: experiment("gimbal", sequence="XXX"), "one of 'XYZ'"),
        (lambda: cluster(SimulatedAnkle().standing(1), "Shin"), "a list of marker names"),
        (lambda: plot(np.arange(3), {"a": np.arange(4)}, "x", "y"), "'a' has shape"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(LabkitError, match=message):
        call()
