"""One subject's results, as points and axes that a segment carries."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.analyses.ankle.result import AnkleResult
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.result import Caution, Result
from labkit.export._movements import Stretch, Tracked, tracked_trials
from labkit.inputs.landmarks import Place
from labkit.quality.intervals import Region
from labkit.quality.labels import region_size, region_words
from labkit.study.limb import Limb
from labkit.study.subject import Subject


@dataclass(frozen=True, eq=False)
class Feature:
    """A fitted centre or axis, in the standing trial's axes."""

    analysis: str
    name: str
    segment: str
    point: Array
    direction: Array | None
    region: Region
    held_by_prior: bool
    """Whether a prior kept it among the possible, so that it is no worse a guess than a generic model's"""

    @property
    def title(self) -> str:
        return f"{region_words(self.name, self.region)} from the {self.analysis} fit"


class ExportedLimb:
    """A subject with the results to export, in order of preference.

    A centre or an axis that is not determined is used only if `undetermined` is set, or if a prior holds it and the
    export is not `strict`. One that a failed check affects is never used.
    """

    def __init__(
        self, subject: Subject, results: Sequence[Result], *, undetermined: bool, strict: bool = False
    ) -> None:
        self.subject = subject
        self.results = results
        self.inputs = subject.limb.inputs()
        self.features = [feature for result in results for feature in _features(result)]
        self._undetermined = undetermined
        self._strict = strict

    def accepts(self, feature: Feature) -> bool:
        if feature.region.failed_checks:
            return False
        if self._undetermined or feature.region.verdict != "undetermined":
            return True
        return feature.held_by_prior and not self._strict

    @cached_property
    def tracked(self) -> Mapping[Stretch, Tracked]:
        """The trials of the exported movements, with both legs of the visit."""
        names = [result.movement for result in self.results if isinstance(result, GaitResult)]
        return tracked_trials(result for name in names for result in self.subject.limb.movement(name).values())

    @cached_property
    def virtual_points(self) -> Mapping[str, Place]:
        places = {}
        for name, landmark in self.inputs.settings.landmarks.items():
            try:
                if landmark.is_virtual:
                    places[name] = self.inputs.places.place(name)
            except LabkitError as error:
                self.inputs.caution("skipped", f"The virtual point {name} is not exported. {error}")
        return places

    def cautions(self) -> list[Caution]:
        """The results' warnings, the estimates that are not firm, and what has come up while exporting."""
        told = [caution for result in self.results for caution in result.warnings]
        return list(dict.fromkeys([*told, *self._doubts(), *self.inputs.cautions]))

    def _doubts(self) -> Iterator[Caution]:
        """One warning for each verdict and fate. A strict export has the sizes of its regions in a table instead."""
        alike: dict[tuple[str, str], list[str]] = {}
        for feature in self.features:
            region = feature.region
            if region.failed_checks:
                fate = "Left out, because a check has failed"
            elif not self.accepts(feature):
                fate = "Left out, because undetermined estimates were not asked for"
            elif region.verdict == "undetermined":
                fate = "Exported, though not determined"
            elif region.verdict == "weak" and not self._strict:
                fate = "Exported, but only roughly known"
            else:
                continue
            alike.setdefault((region.verdict, fate), []).append(f"the {feature.title} (within {region_size(region)})")
        for (verdict, fate), things in alike.items():
            yield Caution(verdict, f"{self.subject.id}: {', '.join(things)}. {fate}.")


def results_of(
    subject: Subject, analyses: Sequence[str | Result], on_error: Callable[[LabkitError], None] | None = None
) -> list[Result]:
    """The results of these analyses, where "gait" is every movement. Without `on_error`, an error is raised."""
    limb = subject.limb
    movements = list(limb.settings.every_movement)
    tasks: list[Callable[[], Result]] = []
    for each in dict.fromkeys(analyses):
        name = each.analysis if isinstance(each, Result) else each
        if name == "gait" and movements:
            tasks += [partial(_movement_of, limb, movement) for movement in movements]
        else:
            tasks.append(partial(_result_of, limb, each))
    results = []
    for task in tasks:
        try:
            results.append(task())
        except LabkitError as error:
            if on_error is None:
                raise
            on_error(error)
    return results


def _movement_of(limb: Limb, name: str) -> Result:
    return limb.movement(name).of_limb(limb.settings.id)


def _result_of(limb: Limb, analysis: str | Result) -> Result:
    return analysis if isinstance(analysis, Result) else limb.analyse(analysis)


def _features(result: Result) -> list[Feature]:
    features = []
    codes = {caution.code for caution in result.warnings}
    ankle_is_weighed = isinstance(result, AnkleResult) and bool(result.fit.prior_share) and "small_range" not in codes
    held = (result.analysis == "leg" or ankle_is_weighed) and "implausible" not in codes
    for name, segment in result.carriers().items():
        if name not in result.regions:  # a markerless system's key point, which the trials have already
            continue
        axis = result.axes.get(name)
        point, direction = (axis.point, axis.direction) if axis else (result.points[name], None)
        features.append(Feature(result.analysis, name, segment, point, direction, result.regions[name], held))
    return features
