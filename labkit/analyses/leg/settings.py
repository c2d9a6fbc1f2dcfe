"""The `leg` table."""

from typing import Any

from pydantic import StrictBool, ValidatorFunctionWrapHandler, field_validator

from labkit.settings.landmarks import Vector
from labkit.settings.tables import Positive, Recordings, Table


class ImagedCentre(Table):
    position: Vector | str
    """In the standing trial's axes, or the name of a landmark or a marker"""
    sd_mm: Positive

    @field_validator("position", mode="wrap")
    @classmethod
    def _one_message(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        return _either(given, validate, "three numbers in mm, as in [-22.1, 825.3, 226.0], or the name of a landmark")


class ImagedAxis(Table):
    direction: Vector | tuple[str, str]
    """In the standing trial's axes, or the names of two landmarks or markers on the axis"""
    sd_deg: Positive

    @field_validator("direction", mode="wrap")
    @classmethod
    def _one_message(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        return _either(given, validate, "three numbers, as in [-0.903, 0.142, -0.405], or the names of two landmarks")


def _either(given: Any, validate: ValidatorFunctionWrapHandler, forms: str) -> Any:
    """A value that has two forms gets one error that names both. Numbers are not taken for names."""
    parts = given if isinstance(given, list | tuple) else [given]
    if len(parts) == 3 or all(isinstance(part, str) for part in parts):
        try:
            return validate(given)
        except ValueError:
            pass
    raise ValueError(f"give {forms}.")


class ImagedJoints(Table):
    """Joints that are known from MRI, CT or biplanar X-ray."""

    hip_centre: ImagedCentre | None = None
    knee_centre: ImagedCentre | None = None
    ankle_centre: ImagedCentre | None = None
    knee: ImagedAxis | None = None
    talocrural: ImagedAxis | None = None
    subtalar: ImagedAxis | None = None


class LegSettings(Table):
    trials: Recordings = ()
    apply_to: Recordings = ()
    imaged: ImagedJoints | None = None
    ordinary_movements: StrictBool = True
    """Whether a leg without `trials` may take from walking what missing landmarks leave to a guess"""
