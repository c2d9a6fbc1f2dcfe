"""Mistakes with plates, events and the mass, of any size, to put into a trial. None uses labkit's corrections."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

import labkit
from labkit.simulate import SimulatedPerson, SimulatedRun, SimulatedWalk
from labkit.study.draft import Draft
from support import write_study

SAGITTAL = ("hip_extension_nm_kg", "knee_extension_nm_kg", "ankle_plantarflexion_nm_kg")
CHECKS = {"plate_not_zeroed", "force_clipped", "plate_dead", "moment_unit", "force_delay", "force_direction"}
CHECKS |= {"plate_position", "implausible", "events", "marker_moved"}


def each_plate(trial, change):
    plates = [replace(plate.zeroed(), wiring=None) for plate in trial.plates]
    return trial.replace(plates=[replace(plate, **change(plate)) for plate in plates])


class Faults:
    """For a laboratory with these directions. Each method takes a trial and a size, and gives the faulty trial."""

    def __init__(self, forward, up):
        self.forward, self.up = np.array(forward, dtype=float), np.array(up, dtype=float)
        self.sideways = np.cross(self.forward, self.up)

    def offset(self, trial, newtons):
        return each_plate(trial, lambda p: {"force": p.force + newtons * self.up})

    def drift(self, trial, newtons, along=None):
        along = self.up if along is None else along
        return each_plate(trial, lambda p: {"force": p.force + np.outer(np.linspace(0, newtons, len(p.force)), along)})

    def fore_aft_drift(self, trial, newtons):
        return self.drift(trial, newtons, self.forward)

    def pointing_down(self, trial, _=None):
        return each_plate(trial, lambda p: {"force": -p.force, "moment": -p.moment})

    def fore_aft_reversed(self, trial, _=None):
        return each_plate(trial, lambda p: {"force": p.force * (1 - 2 * np.abs(self.forward))})

    def sideways_reversed(self, trial, _=None):
        return each_plate(trial, lambda p: {"force": p.force * (1 - 2 * np.abs(self.sideways))})

    def moment_unit(self, trial, factor):
        return each_plate(trial, lambda p: {"moment": p.moment * factor})

    def turned(self, trial, degrees):
        turn = Rotation.from_rotvec(degrees * self.up, degrees=True).as_matrix()
        return each_plate(trial, lambda p: {"force": p.force @ turn.T, "moment": p.moment @ turn.T})

    def shift(self, trial, mm):
        def moved(plate):
            corners = None if plate.corners is None else plate.corners + mm * self.forward
            return {"point": plate.point + mm * self.forward, "corners": corners}

        return each_plate(trial, moved)

    def slope(self, trial, degrees):
        """The markers are pitched about the middle of the plates, and the plates are not."""
        pitch = Rotation.from_rotvec(degrees * self.sideways, degrees=True).as_matrix()
        middle = np.mean([plate.point.mean(axis=0) for plate in trial.plates], axis=0)
        return trial.replace(markers={name: (path - middle) @ pitch.T + middle for name, path in trial.markers.items()})

    def delay(self, trial, milliseconds):
        def later(plate):
            def at(values):
                return np.column_stack(
                    [np.interp(plate.time_s - milliseconds / 1000, plate.time_s, x) for x in values.T]
                )

            return {name: at(getattr(plate, name)) for name in ("force", "moment", "point")}

        return each_plate(trial, later)

    def clipped(self, trial, percent):
        level = (1 - percent / 100) * max((plate.force @ self.up).max() for plate in trial.plates)
        return each_plate(trial, lambda p: {"force": np.where(self.up > 0, np.minimum(p.force, level), p.force)})

    def gain(self, trial, percent):
        """Which has the effect of a wrong mass."""
        return each_plate(
            trial, lambda p: {name: getattr(p, name) * (1 + percent / 100) for name in ("force", "moment")}
        )

    def dead(self, trial, newtons=3):
        noise = np.random.default_rng(0).normal
        return each_plate(
            trial, lambda p: {"force": noise(0, newtons, p.force.shape), "moment": noise(0, 500, p.force.shape)}
        )

    def events(self, trial, milliseconds):
        return trial.replace(events=[replace(e, time_s=e.time_s + milliseconds / 1000) for e in trial.events])


SIMULATED = Faults(forward=[0, 1, 0], up=[0, 0, 1])
PERSON = SimulatedPerson()


@cache
def simulated(activity, treadmill=True):
    """Three strides, with the true events in the file."""
    moving = (SimulatedWalk if activity == "walking" else SimulatedRun)(PERSON, treadmill=treadmill)
    trial = moving.record(strides=3, rate=100 if activity == "walking" else 200, noise_mm=0.3)
    events = [
        labkit.recordings.Event(float(time_s), kind, side)
        for side in ("right", "left")
        for kind, times_s in moving.events(side, trial.time_s[-1]).items()
        for time_s in times_s
    ]
    return trial.replace(events=events)


class Laboratory:
    """One leg of the simulated person. Its fit is kept from one trial to the next."""

    def __init__(self, folder, side, activity):
        self.folder, self.count = folder, 0
        labkit.write_c3d(PERSON.standing(10), folder / "standing.c3d")
        entry = {"id": "P", "side": side, "static": "standing.c3d", "measures": PERSON.measures}
        entry |= {"segments": PERSON.segments(side), "landmarks": PERSON.landmarks(side)}
        self.entry = entry | {"movements": {"it": {"activity": activity, "trials": ["trial.c3d"]}}}
        self.visit = labkit.load_study(write_study(folder, self.entry)).visits["P"]

    def analysed(self, trial):
        labkit.write_c3d(trial, self.folder / "trial.c3d")
        return self.visit.movement("it")[self.entry["side"]]

    def mended(self, result):
        """The last trial again, after the correction that its last warning offers."""
        study = with_changes(write_study(self.folder, self.entry), "P", checks_of(result)[-1].mends[0])
        return study.visits["P"].movement("it")[self.entry["side"]]


def with_changes(study_file, subject_id, mend):
    """The study after a click on a warning's button."""
    draft = Draft(study_file)
    draft.edit(subject_id, mend.changes)
    draft.save()
    return labkit.load_study(study_file)


def checks_of(result):
    return [warning for warning in result.warnings if warning.code in CHECKS]


def moved_by(result, clean):
    """The largest change of a sagittal moment's mean curve, in N·m/kg; NaN if there are no moments."""
    if SAGITTAL[0] not in result.curves:
        return np.nan
    return max(float(np.nanmax(np.abs(result.curves[name].mean - clean.curves[name].mean))) for name in SAGITTAL)
