"""What the rest of labkit works with behind a `Subject` and a `Visit`: their settings, files and kept results."""

import importlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, cast

from threadpoolctl import ThreadpoolController

from labkit._errors import LabkitError, UnknownNameError, about, suggest
from labkit._memo import Memo
from labkit._types import Progress
from labkit.analyses import ANALYSES, analysis_named
from labkit.analyses.gait.analysis import FittedLimb, analyse_movement, check_movement
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.leg.result import LegResult
from labkit.analyses.result import Result
from labkit.inputs.files import Files
from labkit.inputs.inputs import Inputs
from labkit.inputs.measures import sheets_about, trials_for_the_mass
from labkit.quality.warnings import Caution
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Recording, recordings_in
from labkit.study.pairing import VisitEntry

_LEG_SHARE = 0.4
"""Of a movement's progress"""


@dataclass(frozen=True, eq=False)
class Computed:
    """What has been read and computed for a visit. It outlives edits: each result knows its own inputs."""

    files: Files
    memo: Memo = field(default_factory=Memo)


@dataclass(frozen=True, eq=False)
class Limb:
    """One limb, with the visit that it belongs to."""

    settings: SubjectSettings
    visit: VisitEntry
    study_path: Path
    computed: Computed

    @property
    def files(self) -> Files:
        return self.computed.files

    @property
    def analyses(self) -> list[str]:
        """The analyses that have a table. A walking movement stands for `gait`."""
        tables = {name for name in ANALYSES if getattr(self.settings, name) is not None}
        if self.settings.gait_movement is not None:
            tables.add("gait")
        return [name for name in ANALYSES if name in tables]

    @property
    def limbs_of_visit(self) -> list["Limb"]:
        """This limb and the other leg, in the study's order."""
        return [Limb(settings, self.visit, self.study_path, self.computed) for settings in self.visit.limbs]

    def place(self, task: str) -> str:
        """What an error starts with."""
        return f"{self.study_path.name}, subject {self.settings.id}, {task}"

    def inputs(self) -> Inputs:
        return Inputs(self.settings, self.files)

    def check(self, analysis: str) -> list[Caution]:
        """Read and check what an analysis needs, without fitting."""
        if analysis == "gait":
            return self.check_movement(self._gait_movement())
        inputs = self.inputs()
        with about(self.place(analysis)):
            analysis_named(analysis).prepared(inputs)
        return inputs.cautions

    def check_movement(self, name: str) -> list[Caution]:
        inputs = self.inputs()
        with about(self.place(name)):
            check_movement(inputs, name)
        return inputs.cautions

    def analyse(self, analysis: str, progress: Progress | None = None) -> Result:
        """The result, which is computed only if one of its inputs has changed."""
        if analysis == "gait":
            return self.movement(self._gait_movement(), progress).of_limb(self.settings.id).as_gait()
        with about(self.place(analysis)):
            return self._result_and_inputs(analysis, progress)[0]

    def movement(self, name: str, progress: Progress | None = None) -> MovementResult:
        """A movement of the visit, in each limb that has it."""
        limbs = [limb for limb in self.limbs_of_visit if name in limb.settings.every_movement]
        if not limbs:
            known = [name for limb in self.visit.limbs for name in limb.every_movement]
            told = f"{self.study_path.name}, visit {self.visit.id}: there is no movement '{name}'."
            raise UnknownNameError(f"{told} {suggest(str(name), known)}")
        report = progress or (lambda _: None)

        def compute() -> MovementResult:
            fitted: list[FittedLimb] = []
            outcomes: dict[str, GaitResult | LabkitError] = {}
            for done, limb in enumerate(limbs):
                try:
                    leg, inputs = limb._result_and_inputs("leg", _part(report, _LEG_SHARE, done, len(limbs)))
                    fitted.append(FittedLimb(cast(LegResult, leg), inputs, limb.settings))
                except LabkitError as error:
                    outcomes[limb.settings.id] = error
            if fitted:
                with about(self.place(name)), _one_thread():
                    memo = self.computed.memo
                    outcomes |= analyse_movement(
                        name, self.visit.person, fitted, memo, lambda done: report(_LEG_SHARE + (1 - _LEG_SHARE) * done)
                    )
            return MovementResult.of(
                {limb.settings.id: limb._placed(name, outcomes[limb.settings.id]) for limb in limbs},
                id=self.visit.id,
                person=self.visit.person,
                visit=self.visit.name,
                group=self.visit.group,
                name=name,
                activity=limbs[0].settings.every_movement[name].activity,
            )

        result = self.computed.memo.get((self.visit.id, "movement", name), self.movement_state(name), compute)
        report(1.0)
        return result

    def last(self, analysis: str) -> Result | None:
        """The result that was computed last, even if it is out of date."""
        if analysis != "gait":
            kept = self.computed.memo.last((self.settings.id, analysis))
            return kept[0] if kept else None
        movement = self.last_movement(self.settings.gait_movement or "gait")
        own = [limb for limb in (movement or {}).values() if limb.id == self.settings.id]
        return own[0].as_gait() if own else None

    def is_current(self, analysis: str) -> bool:
        """Whether `analyse` would give the last result."""
        if analysis == "gait":
            return self.last("gait") is not None and self.movement_is_current(self.settings.gait_movement or "gait")
        return self.computed.memo.holds((self.settings.id, analysis), self.state(analysis))

    def last_movement(self, name: str) -> MovementResult | None:
        return self.computed.memo.last((self.visit.id, "movement", name))

    def movement_is_current(self, name: str) -> bool:
        return self.computed.memo.holds((self.visit.id, "movement", name), self.movement_state(name))

    def depends_on(self, analysis: str | None) -> tuple[dict[str, Any], list[Recording]]:
        """The settings and the files that decide an analysis's result; with None, those of any analysis."""
        if analysis is None:
            return self._with_files(dict(self.settings))
        if analysis == "gait":
            return self.movement_depends_on(self.settings.gait_movement or "gait")
        unread = {*ANALYSES, "movements", "opensim_model"} - {analysis}
        settings, files = self._with_files({k: v for k, v in self.settings if k not in unread})
        borrowed = list(analysis_named(analysis).borrows(self.settings))
        if self.settings.static is None:
            borrowed += self.settings.moving_trials
        if borrowed:
            settings["borrowed"] = [recording.model_dump(mode="json") for recording in borrowed]
        return settings, [*files, *self.files.sources(borrowed)]

    def movement_depends_on(self, name: str) -> tuple[dict[str, Any], list[Recording]]:
        """The same for a movement, which depends on both legs."""
        settings, files = {}, []
        for limb in self.limbs_of_visit:
            if table := limb.settings.every_movement.get(name):
                leg_settings, leg_files = limb.depends_on("leg")
                settings[limb.settings.id] = leg_settings | {"movement": table.model_dump(mode="json")}
                files += [*leg_files, *self.files.sources([*table.trials, *trials_for_the_mass(limb.settings)])]
        return settings, list(dict.fromkeys(files))

    def state(self, analysis: str) -> object:
        """Something that changes whenever an input of that analysis does."""
        return self._stamped(*self.depends_on(analysis))

    def movement_state(self, name: str) -> object:
        return self.visit.person, self.visit.name, self.visit.group, self._stamped(*self.movement_depends_on(name))

    def _result_and_inputs(self, analysis: str, progress: Progress | None) -> tuple[Result, Inputs]:
        def compute() -> tuple[Result, Inputs]:
            inputs = self.inputs()
            with _one_thread():
                return analysis_named(analysis).prepared(inputs)(progress), inputs

        return self.computed.memo.get((self.settings.id, analysis), self.state(analysis), compute)

    def _placed(self, task: str, outcome: GaitResult | LabkitError) -> GaitResult | LabkitError:
        """An error with this limb's place in front; a result as it is."""
        return type(outcome)(f"{self.place(task)}: {outcome}") if isinstance(outcome, LabkitError) else outcome

    def _gait_movement(self) -> str:
        if self.settings.gait_movement is None:
            told = "there is no walking trial. Load one, or list it under gait.trials."
            raise LabkitError(f"{self.place('gait')}: {told}")
        return self.settings.gait_movement

    def _with_files(self, keys: dict[str, Any]) -> tuple[dict[str, Any], list[Recording]]:
        files = [*self.files.sources(recordings_in(keys)), *sheets_about(self.settings, self.files)]
        return self.settings.model_dump(mode="json", include=set(keys)), files

    def _stamped(self, settings: dict[str, Any], files: list[Recording]) -> object:
        return settings, [(file, self.files.stamp(file)) for file in files]


def _one_thread() -> AbstractContextManager[object]:
    """With one BLAS thread, sums are taken in one order, so the digits do not depend on the number of cores."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding them takes milliseconds. SciPy has a BLAS of its own, which must be loaded to be found."""
    importlib.import_module("scipy.linalg")
    return ThreadpoolController()


def _part(report: Progress, share: float, done: int, count: int) -> Callable[[float], None]:
    """The progress of one of `count` equal tasks that together make the first `share` of the work."""
    return lambda own: report(share * (done + own) / count)
