"""One limb's trials of a movement: loaded, screened and filtered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from labkit._errors import listed, suggest
from labkit._types import Array
from labkit.analyses.leg.markers import leg_clusters, markers_in
from labkit.inputs.corrections import names_the_file
from labkit.inputs.files import Loaded
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster
from labkit.poses import lowpass
from labkit.poses.smoothing import can_filter
from labkit.settings.movement import Corrections, MovementSettings


@dataclass(frozen=True, eq=False)
class Recorded:
    """A trial as it is handed to the computation."""

    loaded: Loaded
    points: Mapping[str, Array]
    """Each segment's markers, filtered, (frames, markers, 3)"""
    heel_and_toe: Array
    """(frames, 2, 3) as measured; NaN if the trial has no such markers"""
    lowpass_hz: float
    corrections: Corrections = field(default_factory=Corrections)

    @property
    def key(self) -> tuple[str, float, int]:
        """The same for both limbs in one stretch of one file."""
        return self.loaded.name, self.loaded.trial.start_s, self.loaded.trial.frames


def recorded_trials(inputs: Inputs, name: str) -> list[Recorded]:
    """The trials of the limb's movement of that name."""
    settings, clusters = inputs.settings.every_movement[name], leg_clusters(inputs)
    key = f"movements.{name}" if name in inputs.settings.movements else "gait"
    trials, _ = inputs.movements(f"{key}.trials", settings.trials)
    if any(loaded.trial.plates for loaded in trials) and inputs.measure("mass_kg") is None:
        inputs.caution("no_mass", "There are no moments, because the mass is unknown. Add mass_kg to the measures.")
    return [_recorded(inputs, loaded, clusters, settings.lowpass_hz) for loaded in trials]


def corrections_for(inputs: Inputs, settings: MovementSettings, trials: Sequence[Loaded]) -> list[Corrections]:
    """For each trial, the corrections that lie within it. Those that lie within none get a warning."""
    names = [loaded.name for loaded in trials]
    found = [Corrections()] * len(trials)
    for key, corrections in settings.corrections.items():
        windows = [index for index, name in enumerate(names) if names_the_file(key, name)]
        if not windows:
            told = f"The corrections of '{key}' belong to no {settings.activity} trial."
            inputs.caution("events", f"{told} {suggest(key, names)}")
            continue
        unused = {*corrections.foot_strike, *corrections.foot_off}
        for index in windows:
            first_s, last_s = trials[index].trial.time_s[[0, -1]]
            strikes = tuple(time_s for time_s in corrections.foot_strike if first_s <= time_s <= last_s)
            offs = tuple(time_s for time_s in corrections.foot_off if first_s <= time_s <= last_s)
            found[index] = corrections.model_copy(update={"foot_strike": strikes, "foot_off": offs})
            unused -= {*strikes, *offs}
        if unused:
            times = listed(f"{time_s:g}" for time_s in sorted(unused))
            inputs.caution("events", f"{key}: the corrections at {times} s lie outside it, and are unused.")
    return found


def _recorded(inputs: Inputs, loaded: Loaded, clusters: dict[str, Cluster], cutoff_hz: float) -> Recorded:
    trial = loaded.trial
    points = markers_in(inputs, clusters, loaded)
    if cutoff_hz and not can_filter(trial.rate, cutoff_hz):
        told = f"{loaded.name}: at {trial.rate:g} Hz it cannot be filtered at {cutoff_hz:g} Hz."
        inputs.caution("filter_skipped", told)
        cutoff_hz = 0.0

    heel_and_toe = np.full((trial.frames, 2, 3), np.nan)
    on_the_foot = clusters["foot"].markers if "foot" in clusters else ()
    for column, role in enumerate(("heel", "toe")):
        marker = inputs.marker_of(role)
        if marker in on_the_foot:  # then it has been screened
            heel_and_toe[:, column] = points["foot"][:, on_the_foot.index(marker)]
        elif marker is not None and marker in trial.markers:
            heel_and_toe[:, column] = trial.markers[marker]
    if cutoff_hz:
        points = {name: lowpass(markers, trial.rate, cutoff_hz) for name, markers in points.items()}
    return Recorded(loaded, points, heel_and_toe, cutoff_hz)
