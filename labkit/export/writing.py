"""The files of each trial: its points, its angles, and the model's motion."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from labkit import _markup
from labkit._errors import LabkitError, listed
from labkit._files import write_atomically
from labkit._types import Array
from labkit.export._coordinates import InverseKinematics, Motion
from labkit.export._limb import ExportedLimb
from labkit.export._mot import mot_text
from labkit.export._movements import stretch
from labkit.export._opensim_set import OpenSimSet
from labkit.export._trials import added_points, points_of, poses_in, trials_of
from labkit.recordings import Trial, write_c3d, write_trc

FORMATS = ("c3d", "trc", "csv", "mot")
_DOUBTFUL_MISS_MM = 20.0


def write_trials(
    limb: ExportedLimb,
    folder: Path,
    formats: Collection[str],
    inverse_kinematics: InverseKinematics | None,
    tools: OpenSimSet | None,
) -> dict[str, Any]:
    """Write the files, and return what the record says of each trial, by the name that its files have."""
    trials = trials_of(limb)
    points = points_of(limb, trials) if {"c3d", "trc"} & set(formats) else {}
    angles = {
        (stretch(part.trial, part.time_s), result.analysis): part.columns
        for result in limb.results
        for part in result.trial_angles
    }
    writer, record = Writer(limb, folder, formats), {}
    for stem, loaded in trials.items():
        time_s = loaded.trial.time_s
        added = added_points(limb, loaded, points)
        extended = loaded.trial.replace(markers={**loaded.trial.markers, **added})
        writer.trial(f"trials/{stem}", extended)
        for analysis in dict.fromkeys(result.analysis for result in limb.results):
            if columns := angles.get((stretch(loaded.name, time_s), analysis)):
                writer.csv(f"angles/{stem}.{analysis}.csv", time_s, columns)
                writer.mot(f"angles/{stem}.{analysis}.mot", time_s, columns)
        record[stem] = {"source": loaded.name, "start_s": time_s[0], "end_s": time_s[-1], "added_points": list(added)}
        if tools and (written := tools.write(stem, loaded, extended)):
            record[stem]["opensim"] = written
        if inverse_kinematics:
            motion = inverse_kinematics.follow(poses_in(limb, loaded, inverse_kinematics.segments.values()))
            if misses := writer.motions(f"motions/{stem}.mot", time_s, [motion]):
                record[stem]["model_misses_mm"] = misses
    return record


class Writer:
    """Writes a file if its format is wanted, and tells what the format cannot hold."""

    def __init__(self, limb: ExportedLimb, folder: Path, formats: Collection[str]) -> None:
        self._caution = limb.inputs.caution
        self._folder = folder
        self._formats = formats

    def trial(self, stem: str, trial: Trial, *, trc: bool = True) -> None:
        try:
            if "c3d" in self._formats:
                write_c3d(trial, self._folder / f"{stem}.c3d")
            if "trc" in self._formats and trial.bodies:
                self._caution("format", "TRC cannot hold 6-DoF bodies, so its files have only markers and points.")
            if trc and "trc" in self._formats and trial.markers:
                write_trc(Trial(trial.rate, trial.markers, start_s=trial.start_s), self._folder / f"{stem}.trc")
        except LabkitError as error:
            raise LabkitError(str(error).replace(str(self._folder / stem), stem)) from None

    def motions(self, name: str, time_s: Array, motions: Sequence[Motion]) -> dict[str, float]:
        """Write the legs' coordinates, and return by how far the model misses each segment, in the worse leg."""
        if not (columns := {name: each for motion in motions for name, each in motion.columns.items()}):
            return {}
        self.mot(name, time_s, columns)
        misses: dict[str, float] = {}
        for motion in motions:
            misses |= {segment: max(mm, misses.get(segment, 0.0)) for segment, mm in motion.misses_mm.items()}
        if far := [f"{segment} by {mm:.0f} mm" for segment, mm in misses.items() if mm > _DOUBTFUL_MISS_MM]:
            self._caution("motion", f"In {name} the model misses the {listed(far)} RMS. Check its joints.")
        return misses

    def csv(self, name: str, time_s: Array, columns: Mapping[str, Array]) -> None:
        if "csv" in self._formats:
            rows = zip(time_s.tolist(), *(values.tolist() for values in columns.values()), strict=True)
            write_atomically(self._folder / name, _markup.csv_text(["time_s", *columns], rows))

    def mot(self, name: str, time_s: Array, columns: Mapping[str, Array]) -> None:
        if "mot" in self._formats and (
            text := mot_text(time_s, columns, lambda loss: self._caution("gaps", f"{name} {loss}"))
        ):
            write_atomically(self._folder / name, text)
