"""A C3D file's analog channels and force plates. Samples are decoded only when they are asked for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.recordings.analog import Analog
from labkit.recordings.channels import unique_names
from labkit.recordings.plates import Plate, wired_plate
from labkit.recordings.raw import millimetres, moment_arm_millimetres
from labkit.recordings.readers.c3d_parameters import Parameters, Processor
from labkit.recordings.wiring import CHANNELS_OF_TYPE, Wiring

_MOST_PLATES = 255
_FIRM_LOAD_N = 200.0
_SAME_RATE = 0.005
_MIDDLE_OF_UNSIGNED = 2**15


@dataclass(frozen=True, eq=False)
class C3dSignals:
    """The analog part of each frame, as it is stored, and what the parameters say of it."""

    stored: NDArray[np.uint8]
    """(frames, bytes)"""
    processor: Processor
    parameters: Parameters
    in_floats: bool
    platforms: tuple[tuple[Wiring, Array], ...] = ()
    """Each plate that can be read, with its corners in the file's unit"""
    in_millimetres: frozenset[int] = frozenset()
    """The first channels of those plates whose moments are in N·mm, whatever the file says"""

    @property
    def count(self) -> int:
        """The number of channels; 0 if they do not share out the values of a frame."""
        used = int(self.parameters.number("ANALOG:USED"))
        return used if used > 0 and self._values_a_frame and self._values_a_frame % used == 0 else 0

    @property
    def _values_a_frame(self) -> int:
        return self.stored.shape[1] // (4 if self.in_floats else 2)

    @property
    def _samples_a_frame(self) -> int:
        return self._values_a_frame // max(self.count, 1)

    def analog(self, rate: float, start_s: float) -> Analog:
        """All channels, for frames at `rate` from `start_s` on."""
        if not self.count:
            return Analog()
        names = unique_names(self.parameters.first_texts("ANALOG:LABELS", self.count))
        units = dict(zip(names, self.parameters.first_texts("ANALOG:UNITS", self.count), strict=True))
        channels = {name: self._channel(index) for index, name in enumerate(names)}
        return Analog(channels, rate * self._samples_a_frame, start_s, units)

    def plates(self, rate: float, start_s: float, unit_mm: float) -> list[Plate]:
        """The plates, for frames at `rate` from `start_s` on, in a file whose unit of length is `unit_mm`."""
        if not self.platforms:
            return []
        time_s = start_s + np.arange(len(self.stored) * self._samples_a_frame) / (rate * self._samples_a_frame)
        first, last = (int(frame) for frame in self.parameters.first_numbers("FORCE_PLATFORM:ZERO", 2, 0.0))
        unloaded = slice(max(first - 1, 0) * self._samples_a_frame, max(last, 0) * self._samples_a_frame)
        return [self._plate(wiring, corners, unit_mm, time_s, unloaded) for wiring, corners in self.platforms]

    def _plate(self, wiring: Wiring, corners: Array, unit_mm: float, time_s: Array, unloaded: slice) -> Plate:
        scaled = replace(wiring, unit_mm=unit_mm, channel_unit_mm=self._channel_unit_mm(wiring, unit_mm))
        signals = np.column_stack([self._channel(index) for index in wiring.channels])
        with np.errstate(invalid="ignore", over="ignore"):
            return wired_plate(scaled, unit_mm * corners, signals, time_s, unloaded)

    def _channel_unit_mm(self, wiring: Wiring, unit_mm: float) -> float:
        """The unit of length in a plate's moments: that of their label, or else the file's."""
        if wiring.channels[0] in self.in_millimetres:
            return 1.0
        label = self.parameters.first_texts("ANALOG:UNITS", self.count)[wiring.channels[3]]
        return (None if wiring.type == 4 else moment_arm_millimetres(label)) or unit_mm

    def with_platforms(self, rate: float, notes: list[str]) -> "C3dSignals":
        """These signals with the plates that can be read, for frames at `rate`. What is odd is added to `notes`."""
        count = min(int(self.parameters.number("FORCE_PLATFORM:USED")), _MOST_PLATES) if self._values_a_frame else 0
        platforms = []
        in_millimetres = set()
        for index in range(count):
            try:
                wiring, corners = self._platform(index)
            except LabkitError as error:
                notes.append(f"Force plate {index + 1} of {count} is left out: {error}")
                continue
            platforms.append((wiring, corners))
            if not wiring.gives_moments:
                notes.append(
                    f"Force plate {index + 1} of {count} gives no centre of pressure, and so no joint moments: "
                    "FORCE_PLATFORM:ORIGIN lacks the spacing of its four sensors. Set it in the capture software."
                )
            elif self._holds_millimetres(wiring, corners):
                in_millimetres.add(wiring.channels[0])
                notes.append(
                    f"Force plate {index + 1} of {count} is read in N·mm. In the unit that the file gives for its "
                    "moments, the centre of pressure would lie far off the plate."
                )
        self._check_rate(rate, notes)
        return replace(self, platforms=tuple(platforms), in_millimetres=frozenset(in_millimetres))

    def _holds_millimetres(self, wiring: Wiring, corners: Array) -> bool:
        """Whether a plate's centre of pressure lies on it only if its moments are taken as N·mm."""
        unit_mm = millimetres(self.parameters.first_texts("POINT:UNITS", 1)[0]) or 1.0
        if wiring.type == 3 or self._channel_unit_mm(wiring, unit_mm) == 1.0:
            return False
        half_diagonal_mm = unit_mm * np.linalg.norm(corners[0] - corners[2]) / 2
        samples = np.arange(len(self.stored) * self._samples_a_frame, dtype=float)

        def is_on_the_plate(signals: C3dSignals) -> bool:
            plate = signals._plate(wiring, corners, unit_mm, samples, slice(0))
            with np.errstate(invalid="ignore", over="ignore"):
                firm = plate.force @ plate.normal > _FIRM_LOAD_N
                reach_mm = np.linalg.norm(plate.centre_of_pressure[firm] - plate.point[firm], axis=1)
            return not firm.any() or bool(np.median(reach_mm) < 2 * half_diagonal_mm)

        other = replace(self, in_millimetres=frozenset(wiring.channels[:1]))
        return not is_on_the_plate(self) and is_on_the_plate(other)

    def _check_rate(self, rate: float, notes: list[str]) -> None:
        stated, stored = self.parameters.number("ANALOG:RATE"), rate * self._samples_a_frame
        if self.count and stated > 0 and stored > 0 and abs(stated - stored) > _SAME_RATE * stored:
            notes.append(
                f"ANALOG:RATE says {stated:g} Hz, but each frame holds {self._samples_a_frame} analog samples, which "
                f"makes {stored:g} Hz. They are read at {stored:g} Hz, so the forces may drift against the markers. "
                "Export the trial again."
            )

    def _platform(self, index: int) -> tuple[Wiring, Array]:
        def entry(name: str) -> Array:
            return self.parameters.entry(f"FORCE_PLATFORM:{name}", index, dimensions=_DIMENSIONS[name])

        kind = int(entry("TYPE").sum())
        if kind not in CHANNELS_OF_TYPE:
            raise LabkitError(f"its type is {kind}, and only types 1 to 4 are known. Export it as type 2.")
        channels = tuple(int(number) - 1 for number in entry("CHANNEL")[: CHANNELS_OF_TYPE[kind]])
        if len(channels) < CHANNELS_OF_TYPE[kind] or not all(0 <= channel < self.count for channel in channels):
            raise LabkitError("its analog channels are not in the file. Export the trial with them.")
        corners, origin, calibration = entry("CORNERS"), entry("ORIGIN"), entry("CAL_MATRIX")
        if corners.shape != (4, 3) or not np.cross(corners[0] - corners[2], corners[1] - corners[3]).any():
            raise LabkitError("the file does not say where its corners are. Set them in the capture software.")
        if kind == 4 and (calibration[:6].T[:6].shape != (6, 6) or not calibration.any()):
            raise LabkitError("its calibration matrix is missing. Export it as type 2.")
        calibration = calibration[:6].T[:6] if kind == 4 else np.eye(6)
        return Wiring(kind, channels, origin if origin.shape == (3,) else np.zeros(3), calibration), corners

    @cached_property
    def _is_signed(self) -> bool:
        """Without ANALOG:FORMAT, the samples are unsigned if a channel's zero lies near the middle of 0 to 65,535."""
        if (stated := self.parameters.first_texts("ANALOG:FORMAT", 1)[0].upper()) in ("SIGNED", "UNSIGNED"):
            return stated == "SIGNED"
        offsets = self.parameters.first_numbers("ANALOG:OFFSET", self.count, 0.0)
        return not (np.abs(offsets - _MIDDLE_OF_UNSIGNED) < _MIDDLE_OF_UNSIGNED / 4).any()

    def _channel(self, index: int) -> Array:
        """One channel in its own unit, shape (samples,)."""
        stored = self.stored.reshape(len(self.stored), self._samples_a_frame, self.count, 4 if self.in_floats else 2)
        signed = self._is_signed
        offset = self.parameters.first_numbers("ANALOG:OFFSET", self.count, 0.0, signed=signed)[index]
        scale = self.parameters.first_numbers("ANALOG:SCALE", self.count, 1.0)[index]
        general_scale = self.parameters.number("ANALOG:GEN_SCALE") or 1.0
        own = stored[:, :, index]
        values = self.processor.floats(own) if self.in_floats else self.processor.words(own, signed=signed)
        with np.errstate(invalid="ignore"):
            return (values.ravel() - offset) * scale * general_scale


_DIMENSIONS = {"TYPE": 0, "CHANNEL": 1, "ORIGIN": 1, "CORNERS": 2, "CAL_MATRIX": 2}
"""Of one plate's entry"""
