"""What a C3D file's parameters say of the person."""

from labkit.recordings.person import measure_named, measure_value
from labkit.recordings.readers.c3d_parameters import Parameters

PROCESSING_NAMES = {
    "mass_kg": "BODYMASS",
    "height_mm": "HEIGHT",
    "age_years": "AGE",
    "marker_diameter_mm": "MARKERDIAMETER",
    "right_knee_width_mm": "RKNEEWIDTH",
    "left_knee_width_mm": "LKNEEWIDTH",
    "right_ankle_width_mm": "RANKLEWIDTH",
    "left_ankle_width_mm": "LANKLEWIDTH",
    "right_leg_length_mm": "RLEGLENGTH",
    "left_leg_length_mm": "LLEGLENGTH",
}
"""As Vicon Nexus names them in the PROCESSING group"""
_PERSON_GROUPS = ("PROCESSING", "SUBJECT", "SUBJECTS", "PATIENT", "PARTICIPANT", "ANTHROPOMETRY")
"""The first that gives a measure counts."""


def read_measures(parameters: Parameters) -> tuple[dict[str, float], str | None]:
    """The measures that are filled in, and the sex."""
    measures: dict[str, float] = {}
    for name, key in PROCESSING_NAMES.items():
        if measure_named(key) is None and (length := parameters.number(f"PROCESSING:{key}")) > 0:
            measures[name] = float(f"{length:.7g}")
    sex = None
    for group in _PERSON_GROUPS:
        for key in parameters.names_in(group):
            if measure := measure_named(key):
                value = _of_one_person(parameters, group, key)
                if isinstance(value, str):
                    sex = sex or value
                elif value is not None:
                    measures.setdefault(measure, value)
    return measures, sex


def _of_one_person(parameters: Parameters, group: str, key: str) -> float | str | None:
    """A parameter may be a number or text. With several people in the file, it is not known whose is wanted."""
    stored = parameters.texts(f"{group}:{key}") or parameters.numbers(f"{group}:{key}").tolist()
    values = {measure_value(key, each) for each in stored} - {None}
    return values.pop() if len(values) == 1 else None
