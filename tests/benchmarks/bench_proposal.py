"""How `labkit new` grows with the people and the walks in one folder, and how it compares with the analysis."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measuring import peak_megabytes, report, seconds

import labkit
from labkit.proposal import propose_study
from labkit.simulate import SimulatedPerson, SimulatedWalk
from support import writable_copy

FEW = 4


def write_walk(person, stride_time_s, markers_file, forces_file):
    """Three seconds on a treadmill."""
    walk = SimulatedWalk(person, stride_time_s, treadmill=True).record(strides=4, force_rate=200, noise_mm=0.3)
    walk = walk.trim(end_s=3.0)
    labkit.write_trc(walk, markers_file)
    headings = [f"{word}{axis}{plate}" for plate in (1, 2) for word in ("F", "COP") for axis in "xyz"]
    columns = [each for plate in walk.plates for each in (plate.force, np.nan_to_num(plate.centre_of_pressure))]
    table = np.column_stack([walk.plates[0].time_s, *columns])
    np.savetxt(forces_file, table, "%.3f", ",", header=",".join(["time", *headings]), comments="")


def people(folder, count):
    for number in range(count):
        person = SimulatedPerson.drawn(number, misplaced_mm=5)
        labkit.write_trc(person.standing(20, noise_mm=0.3), folder / f"S{number}_static.trc")
        write_walk(person, 1 + number / 300, folder / f"S{number}_walk.trc", folder / f"S{number}_walk_grf.csv")
    return {f"S{number}_walk.trc": f"S{number}_walk_grf.csv" for number in range(count)}


def walks(folder, count, names=("walk{}.trc", "walk{}_grf.csv")):
    person = SimulatedPerson()
    labkit.write_trc(person.standing(20, noise_mm=0.3), folder / "static.trc")
    pairs = {names[0].format(number): names[1].format(number) for number in range(count)}
    for number, (markers_file, forces_file) in enumerate(pairs.items()):
        write_walk(person, 0.9 + number / 100, folder / markers_file, folder / forces_file)
    return pairs


def grown(what, make, scratch):
    folders = [scratch / f"{what} {count}" for count in (FEW, 10 * FEW)]
    pairs = [make(folder, count) for folder, count in zip(folders, (FEW, 10 * FEW), strict=True)][-1]
    few, many = (partial(propose_study, folder) for folder in folders)
    few_s, _ = seconds(lambda: [few() for _ in range(10)], 2)
    many_s, proposal = seconds(many, 2)
    found = {each.file: each.forces for each in proposal.files if each.forces}
    report(f"Ten times the {what}: times the time", 10 * many_s / few_s, "<= 12")
    report("The same: force files given to another trial", len(found.items() - pairs.items()), "0")
    report("The same: force files left open", len(pairs) - len(found), "0 where they have names")
    return few, many


def analysed(study):
    for visit in labkit.load_study(study).visits.values():
        for name in visit.movements:
            visit.movement(name)


def main():
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        few, many = grown("people", people, scratch)
        report("The same: times the memory", peak_megabytes(many) / peak_megabytes(few), "<= 3")
        grown("walks", walks, scratch)
        grown("walks, all numbered", partial(walks, names=("1{:02}.trc", "5{:02}.csv")), scratch)
        for lab in ("child-cerebral-palsy", "treadmill-run", "walk-jump-squat"):
            copy = writable_copy(Path(os.environ["LABKIT_TEST_DATA"]) / "recordings/labs" / lab, scratch / lab)
            proposal_s, proposal = seconds(partial(propose_study, copy), 2)
            analysis_s, _ = seconds(partial(analysed, proposal.write()), 1)
            report(f"{lab}: the proposal, times as long as the analysis", proposal_s / analysis_s, "<= 1")
