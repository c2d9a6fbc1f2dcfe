"""One recording in memory."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array, Indices, Mask
from labkit.recordings._dataframes import from_dataframe, to_dataframe
from labkit.recordings.analog import Analog
from labkit.recordings.channels import Channels
from labkit.recordings.events import Event
from labkit.recordings.plates import Plate

if TYPE_CHECKING:
    import pandas as pd


def visible(samples: Array) -> Mask:
    """Which frames of one marker or body hold data, shape (frames,)."""
    finite = np.isfinite(samples)
    if samples.shape[1:] == (3,):  # many times quicker than reducing so short an axis
        return finite[:, 0] & finite[:, 1] & finite[:, 2]
    return np.asarray(finite.all(axis=tuple(range(1, samples.ndim))))


class Trial:
    """Markers and rigid bodies sampled at a constant rate, in millimetres and in the file's axes.

    Parameters
    ----------
    rate : float
        Frames a second.
    markers : mapping of name to (frames, 3)
        In mm, NaN in gaps. They are kept read-only, and found with or without a subject prefix, in any letter case.
    bodies : mapping of name to (frames, 4, 4)
        Poses from body to lab, NaN in gaps.
    start_s : float
        The time of the first frame.
    path, notes
        The file, and what its reader found odd.
    plates, analog, events
        On the clock of `time_s`. For the first two a function may stand, which is called on first use.
    measures : mapping of name to float
        What the file says of the person, such as `mass_kg` and `left_knee_width_mm`.
    sex : {"female", "male"}, optional
        Likewise.

    Examples
    --------
    >>> trial = Trial(100, {"S01:HEEL": np.ones((50, 3))}, events=[Event(0.1, "foot_strike", "left")])
    >>> trial.markers["heel"].shape, len(trial.trim(start_s=0.2).events)
    ((50, 3), 0)
    """

    def __init__(
        self,
        rate: float,
        markers: Mapping[str, ArrayLike] | None = None,
        bodies: Mapping[str, ArrayLike] | None = None,
        *,
        start_s: float = 0.0,
        path: Path | None = None,
        notes: Sequence[str] = (),
        plates: Sequence[Plate] | Callable[[], Sequence[Plate]] = (),
        analog: Analog | Callable[[], Analog] = Analog,
        events: Sequence[Event] = (),
        measures: Mapping[str, float] | None = None,
        sex: str | None = None,
    ) -> None:
        if not (math.isfinite(rate) and rate > 0):
            raise LabkitError(f"the rate must be a positive number of frames a second, not {rate}.")
        self.rate = float(rate)
        self.markers = _channels(markers or {}, "marker", (3,))
        self.bodies = _channels(bodies or {}, "body", (4, 4))
        self.start_s = float(start_s)
        self.path = path
        self.notes = tuple(notes)
        self.events = tuple(sorted(events, key=lambda event: event.time_s))
        self.measures = dict(measures or {})
        self.sex = sex
        self._plates, self._analog = plates, analog
        lengths = {len(samples) for samples in (*self.markers.values(), *self.bodies.values())}
        if not lengths:
            raise LabkitError("there are no markers and no bodies. Export the trial with its trajectories.")
        if len(lengths) > 1:
            raise LabkitError(f"all markers and bodies need the same number of frames, not {sorted(lengths)}.")
        self.frames = lengths.pop()
        if not self.frames:
            raise LabkitError("there is not one whole frame of data. Export or copy the file again.")

    @cached_property
    def plates(self) -> tuple[Plate, ...]:
        """The force plates, in the file's order."""
        return tuple(self._plates() if callable(self._plates) else self._plates)

    @cached_property
    def analog(self) -> Analog:
        """The analog channels by name, with their `rate`, `time_s` and `units`."""
        return self._analog() if callable(self._analog) else self._analog

    @property
    def frame_numbers(self) -> Indices:
        """The number that the capture software shows for each frame, shape (frames,): 1 is the frame at 0 s."""
        return round(self.start_s * self.rate) + 1 + np.arange(self.frames)

    @property
    def time_s(self) -> Array:
        """The time of each frame, shape (frames,)."""
        return self.start_s + np.arange(self.frames) / self.rate

    def gaps(self) -> dict[str, int]:
        """The number of missing frames of each marker and body."""
        return {name: int((~visible(samples)).sum()) for name, samples in (*self.markers.items(), *self.bodies.items())}

    def trim(self, start_s: float | None = None, end_s: float | None = None) -> "Trial":
        """The frames from `start_s` to `end_s`, both included, with their plates, analog samples and events."""
        time = self.time_s
        slack = 0.25 / self.rate  # times are typed with few decimals
        first = 0 if start_s is None else int(np.searchsorted(time, start_s - slack))
        stop = self.frames if end_s is None else int(np.searchsorted(time, end_s + slack))
        if first >= stop:
            raise LabkitError(
                f"the time range leaves no frames: the trial runs from {time[0]:g} to {time[-1]:g} s. "
                "Change start_s or end_s."
            )
        span_s = time[first], time[stop - 1] + 1 / self.rate
        earliest_s = span_s[0] - slack if first else -np.inf
        latest_s = span_s[1] - slack if stop < self.frames else np.inf
        return self.replace(
            markers={name: samples[first:stop] for name, samples in self.markers.items()},
            bodies={name: samples[first:stop] for name, samples in self.bodies.items()},
            start_s=time[first],
            plates=partial(_plates_between, self, *span_s),
            analog=partial(_analog_between, self, *span_s),
            events=[event for event in self.events if earliest_s <= event.time_s < latest_s],
        )

    def replace(self, **changes: Any) -> "Trial":
        """A trial with some arguments of `Trial` changed, and all else as it is.

        >>> Trial(100, {"HEEL": np.ones((50, 3))}).replace(start_s=2.0).time_s[0].item()
        2.0
        """
        names = ("rate", "markers", "bodies", "start_s", "path", "notes", "events", "measures", "sex")
        kept = {name: getattr(self, name) for name in names}
        on_first_use = {name: partial(getattr, self, name) for name in ("plates", "analog")}
        return Trial(**{**kept, **on_first_use, **changes})

    @classmethod
    def from_dataframe(cls, table: "pd.DataFrame", *, units: str | None = None, rate: float | None = None) -> "Trial":
        """A trial from a row for each frame, with headings such as `time_s`, `RASI_x_mm`, `RASI Y` or ("RASI", "z").

        `units` and `rate` are needed where the headings give no unit and there is no time column.

        >>> import pandas as pd
        >>> table = pd.DataFrame({"HEEL_x": [0.1, 0.2], "HEEL_y": [0.0, 0.0], "HEEL_z": [0.05, 0.05]})
        >>> Trial.from_dataframe(table, units="m", rate=100).to_dataframe()
           time_s  HEEL_x_mm  HEEL_y_mm  HEEL_z_mm
        0    0.00      100.0        0.0       50.0
        1    0.01      200.0        0.0       50.0
        """
        return cls(**from_dataframe(table, units, rate))

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each frame, which `from_dataframe` reads back, as does `read_trial` from a CSV file.

        The columns are `time_s`, `<marker>_x_mm` to `_z_mm`, `<body>_tx_mm` to `_tz_mm` and `<body>_r11` to `_r33`.
        """
        return to_dataframe(self.time_s, self.markers, self.bodies)

    def __repr__(self) -> str:
        return (
            f"<Trial: {self.frames} frames at {self.rate:g} Hz, {len(self.markers)} markers, {len(self.bodies)} bodies>"
        )


def _plates_between(trial: Trial, start_s: float, stop_s: float) -> list[Plate]:
    return [plate.between(start_s, stop_s) for plate in trial.plates]


def _analog_between(trial: Trial, start_s: float, stop_s: float) -> Analog:
    return trial.analog.between(start_s, stop_s)


def _channels(given: Mapping[str, ArrayLike], kind: str, shape: tuple[int, ...]) -> Channels:
    arrays = {}
    for name, values in given.items():
        samples = np.array(values, dtype=float)
        if samples.shape[1:] != shape:
            wanted = ", ".join(map(str, shape))
            raise LabkitError(f"{kind} '{name}' must have shape (frames, {wanted}), not {samples.shape}.")
        samples[~visible(samples)] = np.nan
        samples.flags.writeable = False
        arrays[name] = samples
    return Channels(arrays, kind)
