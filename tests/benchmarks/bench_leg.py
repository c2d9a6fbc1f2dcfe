"""The whole leg against the single methods on the same real files, and `labkit new` against the leg."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measuring import growth, report, seconds

import labkit
from labkit.proposal import propose_study
from labkit.simulate import SimulatedPerson, whole_leg_movements
from support import simulated_person, subject_of, writable_copy


def first_limb(study, *analyses):
    """From the files, with nothing kept from an earlier run."""
    subject = next(iter(labkit.load_study(study).values()))
    return [subject.analyse(name).values for name in analyses]


def real_folder(source, scratch):
    folder = writable_copy(source, scratch / source.name)
    proposal_s, proposal = seconds(partial(propose_study, folder))
    study = proposal.write()
    leg_s, singles_s = (seconds(partial(first_limb, study, *names))[0] for names in (["leg"], ["functional", "ankle"]))
    report(f"{source.name}: a leg, times as long as functional and ankle", leg_s / singles_s, "<= 2")
    report(f"{source.name}: the proposal for both legs, times as long as one leg", proposal_s / leg_s, "<= 1")


def simulated_leg(folder, copies):
    folder.mkdir()
    movements = {name: np.tile(angles, (copies, 1)) for name, angles in whole_leg_movements(50).items()}
    entry = simulated_person(folder, SimulatedPerson.drawn(1, skin=1), noise_mm=0.5, rate=50, movements=movements)
    return lambda: subject_of(folder, entry).analyse("leg").values


def main():
    recordings = Path(os.environ["LABKIT_TEST_DATA"]) / "recordings"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for name in ("vicon-both-legs", "shod-ankles"):
            real_folder(recordings / name, scratch)
        growth("A leg, ten times the frames", simulated_leg(scratch / "1", 1), simulated_leg(scratch / "10", 10))
