"""The pose in which a visit's markers are shown and picked."""

import numpy as np

from labkit.inputs.files import Files
from labkit.inputs.inputs import Inputs
from labkit.settings.subject import SubjectSettings


def inputs_for_picking(settings: SubjectSettings, files: Files) -> Inputs:
    """A limb's inputs, whose `standing` has every marker of both legs.

    Without a standing trial, the analyses put a pose together from the markers that are in use already. Here one frame
    of the first movement stands in: of those that show most markers, the one in which they move least.
    """
    recordings = [] if settings.static else files.expand(settings.moving_trials)
    if not recordings:
        return Inputs(settings, files)
    trial = files.load(settings.completed(recordings[0]), settings.mend).trial
    frame = 0
    if trial.markers and trial.frames > 1:
        paths = np.stack(list(trial.markers.values()), axis=1)
        steps = np.linalg.norm(np.diff(paths, axis=0), axis=2)
        seen = np.isfinite(steps).sum(axis=1)
        fullest = np.flatnonzero(seen == seen.max())
        frame = int(fullest[np.nansum(steps[fullest], axis=1).argmin()])
    time_s = float(trial.time_s[frame])
    one_frame = recordings[0].model_copy(update={"start_s": time_s, "end_s": time_s, "forces": None})
    return Inputs(settings.model_copy(update={"static": one_frame}), files)
