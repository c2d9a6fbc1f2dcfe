"""Movements against references, conditions, visits, sides and groups. Start from `compare`."""

from labkit.comparison._compare import compare, compare_operands
from labkit.comparison._in_study import reference_depends_on, reference_for, reference_of_group
from labkit.comparison._operands import Group, group_reference
from labkit.comparison._reading import REFERENCE_SUFFIXES, read_reference
from labkit.comparison.reference import Reference, ReferenceCurve, ReferenceValue
from labkit.comparison.result import Comparison, Difference, LimbComparison

__all__ = [
    "REFERENCE_SUFFIXES",
    "Comparison",
    "Difference",
    "Group",
    "LimbComparison",
    "Reference",
    "ReferenceCurve",
    "ReferenceValue",
    "compare",
    "compare_operands",
    "group_reference",
    "read_reference",
    "reference_depends_on",
    "reference_for",
    "reference_of_group",
]
