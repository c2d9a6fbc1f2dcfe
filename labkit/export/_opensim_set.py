"""Each trial as OpenSim's tools take it: turned to Y up, with its forces and the set-up files."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from labkit._errors import LabkitError, listed
from labkit._files import write_atomically
from labkit._types import Array, Side
from labkit.export._ground import forces_text, is_loaded, known_times, loads_on
from labkit.export._limb import ExportedLimb
from labkit.export._movements import Tracked, stretch
from labkit.export._personalise import registrar_for
from labkit.export._staging import SourceModel
from labkit.export._trials import poses_in
from labkit.export.opensim import tools
from labkit.export.opensim.leg import Leg
from labkit.export.opensim.model import body_name
from labkit.fits import FootLoad
from labkit.inputs.files import Loaded
from labkit.poses import transform_points
from labkit.poses.lab_axes import direction
from labkit.poses.smoothing import can_filter
from labkit.poses.transforms import unit
from labkit.recordings import Trial, write_trc
from labkit.recordings.trial import visible

FOLDER = "opensim"
_SEGMENTS = ("pelvis", "thigh", "shank", "foot")
_SIDES: tuple[Side, Side] = ("right", "left")
_USUAL_LOWPASS_HZ = 10.0
_FEWEST_MARKERS = 3
_SHORTEST_FOOT_MM = 60.0


class OpenSimSet:
    """Writes the folder `opensim`. The first of the `limbs` is the subject, and a second its other leg."""

    def __init__(self, limbs: Sequence[ExportedLimb], folder: Path, source: SourceModel | None) -> None:
        self._limbs = limbs
        self._inputs = limbs[0].inputs
        self._folder = folder / FOLDER
        self._model = source.model if source else None
        self._model_file = f"../{source.copy}" if source else ""
        self.segments = [name for name in _SEGMENTS if name in self._inputs.settings.segments]

    def write(self, stem: str, loaded: Loaded, trial: Trial, *, forces: bool = True) -> dict[str, Any]:
        """Write the files of `trial`, which is `loaded` with points added. Returns what the record says of them."""
        if (up := self._up) is None or not trial.markers:
            return {}
        poses = poses_in(self._limbs[0], loaded, self.segments)
        turn, stem = self._turn(up, poses), re.sub(r"\s", "_", stem)  # OpenSim splits some paths at spaces
        while (self._folder / f"{stem}.trc").exists():
            stem += "_"
        names = self._names_for_the_model(trial)
        turned = {names.get(name, name): path @ turn.T for name, path in trial.markers.items()}
        write_trc(Trial(trial.rate, turned, start_s=trial.start_s), self._folder / f"{stem}.trc")
        record: dict[str, Any] = {"stem": stem, "axes": turn.tolist()}

        loads, lowpass_hz = self._loads(stem, loaded, poses, up) if forces else ({}, 0.0)
        if loads:
            write_atomically(self._folder / f"{stem}_grf.mot", forces_text(loads, trial, up, turn))
            record["loads_known_s"] = {side: known_times(load, trial.time_s) for side, load in loads.items()}

        tracked = {name: visible(trial.markers[own]) for own, name in names.items()}
        enough = np.flatnonzero(np.sum([np.zeros(trial.frames), *tracked.values()], axis=0) >= _FEWEST_MARKERS)
        if len(enough):
            times_s = float(trial.time_s[enough[0]]), float(trial.time_s[enough[-1]])
            seen = [name for name, frames in tracked.items() if frames.any()]
            self._write(f"{stem}_ik.xml", tools.inverse_kinematics(stem, self._model_file, seen, times_s))
            if feet := {side: body_name(body) for side, body in self._foot_bodies.items() if side in loads}:
                self._write(f"{stem}_loads.xml", tools.external_loads(stem, feet))
                self._write(f"{stem}_id.xml", tools.inverse_dynamics(stem, self._model_file, times_s, lowpass_hz))
                self._tell_when_moments_hold(stem, loads, trial.time_s)
        return record

    def _loads(
        self, stem: str, loaded: Loaded, poses: Mapping[str, Array], up: Array
    ) -> tuple[dict[Side, FootLoad], float]:
        """The ground reaction force on each foot that has one, and the cut-off that it is filtered at.

        A movement's own are taken as they are, so a step that it refuses is not known here either.
        """
        trial = loaded.trial
        key = stretch(loaded.name, trial.time_s)
        tracked = next((limb.tracked[key] for limb in self._limbs if key in limb.tracked), Tracked())
        lowpass_hz = _USUAL_LOWPASS_HZ if can_filter(trial.rate, _USUAL_LOWPASS_HZ) else 0.0
        lowpass_hz = next((walk.recorded.lowpass_hz for walk in tracked.walks.values()), lowpass_hz)
        if not trial.plates:
            return {}, lowpass_hz
        if tracked.failed_checks:
            self._inputs.caution(
                "forces_left_out",
                f"{loaded.name}: its ground reaction forces and moments are not exported for OpenSim, because a check "
                "of the forces has failed. Follow that warning, and export again.",
            )
            return {}, lowpass_hz

        loads = {side: FootLoad(walk.ground, list(walk.steps)) for side, walk in tracked.walks.items()}
        others = {side: path for side, path in self._feet(trial, poses).items() if side not in loads}
        if others:
            loads |= loads_on(others, trial, up, lowpass_hz, self._inputs.measure("mass_kg"))
        known = {side: loads[side] for side in _SIDES if side in loads and is_loaded(loads[side], up)}
        if known and tracked.walks and len(loads) == 1:
            self._inputs.caution(
                "one_foot",
                f"{FOLDER}/{stem}_grf.mot has the {next(iter(known))} foot alone. For both, give the visit its other "
                "leg, or name a model with markers on that foot.",
            )
        return known, lowpass_hz

    def _write(self, name: str, text: str) -> None:
        write_atomically(self._folder / name, text)

    def _names_for_the_model(self, trial: Trial) -> dict[str, str]:
        """The model's name of each of the trial's markers that it has, such as 'RASI' for 'S01:RASI'."""
        markers = self._model.markers if self._model else []
        return {trial.markers.resolve(each.name): each.name for each in markers if each.name in trial.markers}

    @cached_property
    def _up(self) -> Array | None:
        inputs = self._inputs
        with contextlib.suppress(LabkitError):
            if len(self.segments) >= 2:
                upper, lower = (inputs.segment(self.segments[end], fewest=1) for end in (0, -1))
                return direction(inputs.up(upper, lower))
        if inputs.settings.up is None and self._model:
            inputs.caution("skipped", 'There are no files for OpenSim\'s tools, because up is unknown. Set up = "z".')
        return None if inputs.settings.up is None else direction(inputs.settings.up)

    @cached_property
    def _standing_forward(self) -> Array:
        """By the model's topmost body that can be found, or else by the results."""
        limb = self._limbs[0]
        if self._model and self._inputs.settings.side:
            leg = Leg(self._model, self._inputs.side)
            for role, segment in (("hip", "pelvis"), ("knee", "thigh"), ("talocrural", "shank")):
                with contextlib.suppress(LabkitError):
                    if joint := leg.find(role):
                        return registrar_for(leg, limb).register(joint.parent.body, segment).lab_from_body[:3, 0]
        return limb.results[0].view_axes[1] if limb.results else np.array([1.0, 0, 0])

    def _turn(self, up: Array, poses: Mapping[str, Array]) -> Array:
        """Rows X, Y and Z of OpenSim's ground. X is the laboratory's level axis that the person faces most."""
        facing = self._standing_forward
        for segment in self.segments:
            if segment in poses and np.isfinite(poses[segment]).any():
                facing = np.nanmean(poses[segment][:, :3, :3] @ facing, axis=0)
                break
        level = np.delete(np.eye(3), np.abs(up).argmax(), axis=0)
        level = unit(level - np.outer(level @ up, up))
        forward = max([*level, *-level], key=lambda axis: axis @ facing)
        return np.array([forward, up, np.cross(forward, up)]) + 0.0

    @cached_property
    def _foot_bodies(self) -> dict[Side, str]:
        if self._model is None:
            return {}
        legs = [Leg(self._model, side) for side in _SIDES]
        joints = {leg.side: leg.find("subtalar") or leg.find("talocrural") for leg in legs}
        return {side: joint.child.body for side, joint in joints.items() if joint}

    def _feet(self, trial: Trial, poses: Mapping[str, Array]) -> dict[Side, Array]:
        """Heel and toe (frames, 2, 3) of each foot that the study or the model has markers for."""
        names = {side: self._ends_in_the_model(body, trial) for side, body in self._foot_bodies.items()}
        for settings in (*self._limbs[0].subject.limb.visit.limbs, *(limb.inputs.settings for limb in self._limbs)):
            marks = [settings.landmarks.get(role) for role in ("heel", "toe")]
            own = [mark.marker for mark in marks if mark and mark.marker and mark.marker in trial.markers]
            if settings.side and len(own) == 2:
                names[settings.side] = own
        feet = {side: np.stack([trial.markers[name] for name in own], axis=1) for side, own in names.items() if own}
        side = self._inputs.settings.side
        if side and side not in feet and "foot" in poses and len(sole := self._inputs.landmarks(("heel", "toe"))) == 2:
            feet[side] = transform_points(poses["foot"], list(sole.values()))
        return {side: feet[side] for side in _SIDES if side in feet}

    def _ends_in_the_model(self, body: str, trial: Trial) -> list[str]:
        """The hindmost and the foremost marker on a foot and its toes."""
        assert self._model
        poses = {body: np.eye(4)}
        poses |= {
            joint.child.body: joint.parent_from_child() for joint in self._model.joints if joint.parent.body == body
        }
        forward = {
            each.name: float(transform_points(poses[each.body], each.position)[0])
            for each in self._model.markers
            if each.body in poses and each.name in trial.markers and visible(trial.markers[each.name]).any()
        }
        if not forward or np.ptp(list(forward.values())) < _SHORTEST_FOOT_MM:
            return []
        return [min(forward, key=forward.__getitem__), max(forward, key=forward.__getitem__)]

    def _tell_when_moments_hold(self, stem: str, loads: Mapping[Side, FootLoad], time_s: Array) -> None:
        parts = []
        for side in self._foot_bodies:
            if side not in loads:
                parts.append(f"for the {side} leg only in swing")
            elif np.isnan(loads[side].ground.force).any():
                times = listed(f"{start:.2f} to {end:.2f}" for start, end in known_times(loads[side], time_s))
                parts.append(f"for the {side} leg only from {times} s")
        if parts:
            self._inputs.caution(
                "step_not_measured",
                f"{FOLDER}/{stem}_id.xml: Inverse Dynamics holds {', and '.join(parts)}. At other times the foot is "
                "not wholly and alone on the plates, and OpenSim takes it to be in the air.",
            )
