"""The person's mass, height, age and sex, under whatever name and in whatever unit a file gives them."""

import re

from labkit.recordings.numbers import to_number

PERSON_MEASURES = ("mass_kg", "height_mm", "age_years", "sex")

_NAMES = {
    "mass_kg": "mass|weight|masse|gewicht|poids|peso|massa",
    "height_mm": "height|stature|größe|grösse|groesse|taille|altura|estatura|altezza|lengte",
    "age_years": "age|alter|edad|idade|età|leeftijd",
    "sex": "sex|gender|geschlecht|sexe|sexo|sesso|geslacht",
}
_UNITS = {
    "mass_kg": {"kg": 1.0, "kgs": 1.0, "lb": 0.45359237, "lbs": 0.45359237, "pounds": 0.45359237, "n": 1 / 9.81},
    "height_mm": {"mm": 1.0, "cm": 10.0, "m": 1000.0, "meters": 1000.0, "metres": 1000.0, "in": 25.4, "inches": 25.4},
    "age_years": {"years": 1.0, "year": 1.0, "yrs": 1.0, "yr": 1.0, "y": 1.0, "months": 1 / 12},
    "sex": {"mf": 1.0, "fm": 1.0},
}
_HUMAN = {"mass_kg": (5.0, 300.0), "height_mm": (600.0, 2500.0), "age_years": (0.5, 110.0)}
_UNSTATED_UNITS = {"mass_kg": ("kg",), "height_mm": ("mm", "cm", "m"), "age_years": ("years",)}
_LEAST_HEIGHT_CM = 85.0
"""A smaller number with no unit may as well be an adult's inches."""
_LABELS = {
    name: re.compile(rf"(?:a|subject|participant|patient)?(?:body|körper)?(?:{words})(?:in)??(?P<unit>{units})?")
    for name, words in _NAMES.items()
    for units in ["|".join(_UNITS[name])]
}
_SEXES = {
    "female": "f|w|females?|wom[ae]n|girl|weiblich|frau|femme|f[eé]minin[oe]?|femenino|mujer|femmina|vrouw",
    "male": "m|males?|m[ae]n|boy|männlich|mann|homme|masculino?|hombre|maschio",
}
_NUMBER_AND_UNIT = re.compile(r"([\d.,]+(?:e[-+]?\d+)?)\s*([a-z]*)")


def measure_named(label: str) -> str | None:
    """The one of `PERSON_MEASURES` that a heading or a parameter's name stands for.

    >>> measure_named("Body weight (lbs)"), measure_named("Gender"), measure_named("arch_height_mm")
    ('mass_kg', 'sex', None)
    """
    return next((name for name, pattern in _LABELS.items() if pattern.fullmatch(_letters(label))), None)


def measure_value(label: str, value: float | str) -> float | str | None:
    """A value in labkit's unit, or "female" or "male". None if the label is unknown or the value is not a person's.

    The unit may stand in the label or after the number. Without one, a mass is in kg, and a height's size tells
    whether it is in m, cm or mm.

    >>> measure_value("Height", 1.72), measure_value("weight", "154 lb"), measure_value("Sex", "Woman")
    (1720.0, 69.85, 'female')
    """
    name, text = measure_named(label), str(value).strip().casefold()
    if name == "sex":
        return next((sex for sex, spellings in _SEXES.items() if re.fullmatch(spellings, text)), None)
    parts = _NUMBER_AND_UNIT.fullmatch(text)
    if name is None or parts is None or (number := to_number(parts[1])) is None:
        return None
    in_label = _LABELS[name].fullmatch(_letters(label))
    stated_unit = parts[2] or (in_label["unit"] if in_label else None)
    if name == "height_mm" and not stated_unit and 2.5 < number < _LEAST_HEIGHT_CM:
        return None
    low, high = _HUMAN[name]
    for unit in (stated_unit,) if stated_unit else _UNSTATED_UNITS[name]:
        converted = number * _UNITS[name].get(unit, 0.0)
        if low <= converted <= high:
            return round(converted, 2)
    return None


def _letters(label: str) -> str:
    return re.sub(r"[\W_]", "", label).lower()
