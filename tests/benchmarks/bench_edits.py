"""What it costs to change an event, a cycle or the reference in the notebook, against the movement's first analysis."""

import os
import shutil
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from measuring import report

from clicking import opened, press, unfold
from labkit import steps
from labkit.simulate import SimulatedPerson, SimulatedWalk
from labkit.study.limb import Limb
from real_walks import SIDES, clinic_entry
from simulated_walks import visit_entry
from support import write_study

PERSON = SimulatedPerson()


def simulated(folder, trials):
    entry = visit_entry(folder, PERSON, {f"w{at}": ("walking", trial) for at, trial in enumerate(trials)})
    walking = {"activity": "walking", "trials": [f"{name}.c3d" for name in entry["movements"]]}
    return [entry | {"movements": {"walking": walking}}]


def timed(action):
    """The processor's time for the movement's result, and for all that the notebook then draws as well."""
    spent, movement = [], Limb.movement

    def timed_movement(*arguments):
        start = time.process_time()
        result = movement(*arguments)
        spent.append(time.process_time() - start)
        return result

    with mock.patch.object(Limb, "movement", timed_movement):
        start = time.process_time()
        action()
        return sum(spent), time.process_time() - start


def one_round(study_file):
    bench = steps.Workbench(study_file, analysis="leg")
    press(opened(steps.FitLimbs(bench)), "Fit both legs")
    view = steps.ViewMovements(bench)
    times = {"first": timed(lambda: opened(view))}
    events, name = unfold(view, "Events"), view._name
    cycle = events._result.all_cycles[0]

    def change(title, action):
        before = view._figures.image
        times[title] = timed(action)
        assert view._figures.image != before

    change("an event", lambda: events._click(cycle.start_s + 0.02))
    change("the reference", lambda: bench._edit_movement(name, {("reference",): "normal.gcd"}))
    events._tool.value = "cycle"
    change("a cycle", lambda: events._click(cycle.start_s + 0.3))
    return times


def main():
    shared, walk = Path(os.environ["LABKIT_TEST_DATA"]), SimulatedWalk(PERSON)
    cases = {
        "The walk of gait/clinic-a": lambda _: [clinic_entry(shared, "clinic-a", side) for side in SIDES],
        "Eight walks": lambda folder: simulated(folder, [walk.record(3, noise_mm=0.3, seed=s) for s in range(8)]),
        "A minute on a treadmill": lambda folder: simulated(
            folder, [SimulatedWalk(PERSON, treadmill=True).record(54, noise_mm=0.3)]
        ),
    }
    for title, entries_in in cases.items():
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copyfile(shared / "formats/reference/normal.gcd", Path(scratch, "normal.gcd"))
            entries = entries_in(Path(scratch))
            rounds = [one_round(write_study(Path(scratch), *entries)) for _ in range(5)]
        first, *changes = (np.min([times[what] for times in rounds], axis=0) for what in rounds[0])
        for what, (numbers, drawn) in zip(list(rounds[0])[1:], np.array(changes) / first, strict=True):
            report(f"{title}, {what}: share of the first analysis", numbers, "<= 0.1")
            report("  the same, with the drawing on both sides", drawn, "none")
