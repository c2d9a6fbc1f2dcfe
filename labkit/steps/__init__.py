"""Notebook steps. Steps that share a `Workbench` follow each other's changes, and each also works alone.

Where nobody can click, as under papermill, a step shows tables and pictures in place of its widgets.

Examples
--------
In a notebook, each step is the last line of a cell:

>>> from labkit import steps
>>> bench = steps.Workbench("study.toml", "S01", "leg")
>>> pick, fit, view = steps.PickLandmarks(bench), steps.FitLimbs(bench), steps.ViewLimbs(bench)
"""

import importlib
import re
from typing import TYPE_CHECKING

from labkit.steps._workbench import Workbench

if TYPE_CHECKING:
    from labkit.steps._choose_folder import ChooseFolder
    from labkit.steps._choose_subject import ChooseSubject
    from labkit.steps._compare_methods import CompareMethods
    from labkit.steps._compare_movements import CompareMovements
    from labkit.steps._correct_events import CorrectEvents
    from labkit.steps._explore_envelope import ExploreEnvelope
    from labkit.steps._fit_limbs import FitLimbs
    from labkit.steps._keep import Keep
    from labkit.steps._load_trial import LoadTrial
    from labkit.steps._pick_landmarks import PickLandmarks
    from labkit.steps._plan_protocol import PlanProtocol
    from labkit.steps._probe_points import ProbePoints
    from labkit.steps._run_fit import RunFit
    from labkit.steps._run_study import RunStudy
    from labkit.steps._save import Save
    from labkit.steps._view_axes import ViewAxes
    from labkit.steps._view_cohort import ViewCohort
    from labkit.steps._view_limbs import ViewLimbs
    from labkit.steps._view_movements import ViewMovements
    from labkit.steps._view_q_map import ViewQMap
else:

    def __getattr__(name: str) -> type:
        """Each step is imported when it is first used, so that a headless run of a visit loads no widgets."""
        if name not in __all__:
            raise AttributeError(f"module 'labkit.steps' has no attribute '{name}'")
        module = re.sub(r"([A-Z])", r"_\1", name).lower()
        globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "ChooseFolder",
    "ChooseSubject",
    "CompareMethods",
    "CompareMovements",
    "CorrectEvents",
    "ExploreEnvelope",
    "FitLimbs",
    "Keep",
    "LoadTrial",
    "PickLandmarks",
    "PlanProtocol",
    "ProbePoints",
    "RunFit",
    "RunStudy",
    "Save",
    "ViewAxes",
    "ViewCohort",
    "ViewLimbs",
    "ViewMovements",
    "ViewQMap",
    "Workbench",
]
