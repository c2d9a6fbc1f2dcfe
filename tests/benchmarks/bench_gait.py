"""A long run, tracking against OpenSim's Inverse Kinematics, what the bands cost, and how often they hold the truth."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from measuring import report, seconds
from scipy.spatial.transform import Rotation

import labkit
from export.opensim_judge import opensim
from export.opensim_walker import Builder, Y, Z, read_table
from labkit.analyses.gait import limb_result
from labkit.export.opensim.tools import inverse_kinematics
from labkit.simulate import Lab, SimulatedPerson, SimulatedRun, SimulatedWalk
from sigma_point_bands import width_ratios
from simulated_walks import band_errors, rms, visit_entry, walker_entry
from support import stacked, subject_of, write_study

PERSON = SimulatedPerson.drawn(1, lab=Lab("y", -90))
RUNNER = SimulatedPerson()
IN_A_NEW_PROCESS = """
import sys, time, labkit
start = time.process_time()
run = labkit.load_study(sys.argv[1]).visits["P"].movement("run")
tables = [(limb.angles, limb.moments, limb.cycles)[0].shape for limb in run.values()]
peak_kb = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time() - start, int(peak_kb) / 1000, run["right"].values["cycles_with_forces"].value)
"""


def long_trial(folder):
    measured = {}
    for strides in (83, 833):
        trial = SimulatedRun(RUNNER, treadmill=True, variability=0.03).record(strides, noise_mm=0.3)
        study = write_study(folder, visit_entry(folder, RUNNER, {"run": ("running", trial)}))
        measured[strides] = np.array(
            subprocess.check_output([sys.executable, "-c", IN_A_NEW_PROCESS, study]).split(), float
        )
        assert measured[strides][2] == strides
    report("Ten minutes of running, both legs, with 1,000 Hz forces: peak MB of the process", measured[833][1], "< 600")
    report("The same: times as long as one minute", measured[833][0] / measured[83][0], "<= 12")


def cost_of_bands(folder):
    """In processor time, with the legs already fitted."""
    walk = SimulatedWalk(RUNNER)
    cases = {
        "one walk of 3 strides": [walk.record(3, noise_mm=0.3)],
        "eight such walks": [walk.record(3, noise_mm=0.3, seed=seed) for seed in range(8)],
        "a minute on a treadmill": [SimulatedWalk(RUNNER, treadmill=True).record(54, noise_mm=0.3)],
    }
    for title, trials in cases.items():
        entry = visit_entry(folder, RUNNER, {f"w{at}": ("walking", trial) for at, trial in enumerate(trials)})
        table = {"activity": "walking", "trials": [f"{name}.c3d" for name in entry["movements"]]}

        study_file = write_study(folder, entry | {"movements": {"m": table}})

        def timed(study_file=study_file):
            visit = labkit.load_study(study_file).visits["P"]
            visit.legs()
            start = time.process_time()
            visit.movement("m")
            return time.process_time() - start

        whole = min(timed() for _ in range(5))
        with mock.patch.object(limb_result, "mean_curves", return_value={}):
            without = min(timed() for _ in range(5))
        report(f"Bands of {title}: share added to the time without them", whole / without - 1, "<= 0.5")


def widths(folder):
    for title, calibrated in (("calibrated", True), ("landmarks alone", False)):
        ratios = []
        for seed in range(5):
            person = SimulatedPerson.drawn(seed)
            entry = walker_entry(
                folder, person, "left", {"walk": SimulatedWalk(person).record(2)}, calibrated=calibrated
            )
            ratios.append(width_ratios(subject_of(folder, entry).analyse("gait")))
        means = {name: np.mean([each[name] for each in ratios]) for name in ratios[0]}
        report(
            f"Linearised bands over those of the sigma points, {title}: median",
            np.median(list(means.values())),
            ">= 0.85",
        )
        report(f"  the narrowest, {min(means, key=means.get)}", min(means.values()), ">= 0.85")


def tracking(folder):
    """The same 16 markers, and a ball hip, a knee that flexes and twists, and two ankle hinges."""
    trial = SimulatedWalk(PERSON, treadmill=True).record(strides=10, noise_mm=0.3)
    leg = subject_of(folder, walker_entry(folder, PERSON, "right", {"walk": trial}, calibrated=True)).analyse("leg").fit
    segments, standing = PERSON.segments("right"), PERSON.standing(1).markers
    places = {segment: {name: standing[name][0] for name in names} for segment, names in segments.items()}
    builder, upright = Builder(), Rotation.identity()
    builder.pelvis(leg.points["hip_centre"], upright, places["pelvis"])
    builder.leg("r", leg.points, leg.axes, upright, [("knee_angle_r", Z), ("knee_rotation_r", Y)], {}, places)
    builder.save(folder / "leg.osim")
    names = [name for each in segments.values() for name in each]
    labkit.write_trc(labkit.Trial(trial.rate, {name: trial.markers[name] for name in names}), folder / "walk.trc")
    (folder / "ik.xml").write_text(inverse_kinematics("walk", "leg.osim", names, trial.time_s[[0, -1]]))

    model = opensim.Model(str(folder / "leg.osim"))
    state = model.initSystem()
    reference = opensim.MarkersReference(str(folder / "walk.trc"), opensim.SetMarkerWeights())

    def their_solver():
        """Without the tool's reading, reporting and writing."""
        solver = opensim.InverseKinematicsSolver(model, reference, opensim.SimTKArrayCoordinateReference())
        solver.setAccuracy(1e-5)
        state.setTime(0)
        solver.assemble(state)
        for time_s in trial.time_s.tolist():
            state.setTime(time_s)
            solver.track(state)

    markers = {segment: stacked(trial, each) for segment, each in segments.items()}
    ours, motion = seconds(lambda: leg.track(markers), repeats=5)
    with contextlib.chdir(folder):
        tool_s, _ = seconds(lambda: opensim.InverseKinematicsTool("ik.xml").run())
    assert rms(read_table(folder / "walk_ik.mot")[1]["ankle_angle_r"] - motion.angles["talocrural_deg"]) < 0.5
    report("Tracking a leg through gait: times as fast as OpenSim's Inverse Kinematics tool", tool_s / ours, ">= 20")
    report("The same, against its solver alone", seconds(their_solver)[0] / ours, ">= 20")


def bands(folder, people=60):
    for title, options in (
        ("calibrated", {"calibrated": True, "skin": 1}),
        ("landmarks alone", {"calibrated": False}),
        ("conventional markers", {"calibrated": False, "marker_set": "conventional"}),
    ):
        errors = [band_errors(folder, seed, **options) for seed in range(people)]
        shares = {name: 100 * np.mean([np.abs(each[name]) < 1.96 for each in errors]) for name in errors[0]}
        report(f"Bands that hold the truth, {title}: % of all curves' points", np.mean(list(shares.values())), ">= 90")
        report(f"  the worst, {min(shares, key=shares.get)}", min(shares.values()), ">= 90")


def main():
    for part in (long_trial, cost_of_bands, tracking, widths, bands):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))
