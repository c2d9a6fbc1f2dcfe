"""One subject's results, as points and axes that a segment carries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.analyses.ankle.result import AnkleResult
from labkit.analyses.result import Caution, Result, shown, words
from labkit.inputs.inputs import Inputs
from labkit.inputs.landmarks import Place
from labkit.quality.intervals import Region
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
        return f"{words(self.name)}{' axis' * self.region.is_axis} from the {self.analysis} fit"

    @property
    def doubt(self) -> str:
        """The verdict, with the size of the 95% region."""
        return f"{self.region.verdict} (within {shown(self.region.size)}{'°' if self.region.is_axis else ' mm'} at 95%)"


class ExportedLimb:
    """A subject with the results to export, in order of preference."""

    def __init__(self, subject: Subject, results: Sequence[Result], *, undetermined: bool) -> None:
        self.subject, self.results = subject, results
        self.inputs = Inputs(subject.limb.settings, subject.limb.files)
        self.features = [feature for result in results for feature in _features(result)]
        self._undetermined = undetermined

    def accepts(self, feature: Feature) -> bool:
        return self._undetermined or feature.held_by_prior or feature.region.verdict != "undetermined"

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
        for feature in self.features:
            if feature.region.verdict != "determined":
                fate = (
                    "exported all the same" if self.accepts(feature) else "left out, unless you ask for such estimates"
                )
                told.append(Caution(feature.region.verdict, f"The {feature.title} is {feature.doubt}. It is {fate}."))
        return list(dict.fromkeys([*told, *self.inputs.cautions]))


def _features(result: Result) -> list[Feature]:
    features = []
    codes = {caution.code for caution in result.warnings}
    ankle_is_weighed = isinstance(result, AnkleResult) and bool(result.fit.prior_share) and "small_range" not in codes
    held = (result.analysis == "leg" or ankle_is_weighed) and "implausible" not in codes
    for name, segment in result.carriers().items():
        axis = result.axes.get(name)
        point, direction = (axis.point, axis.direction) if axis else (result.points[name], None)
        features.append(Feature(result.analysis, name, segment, point, direction, result.regions[name], held))
    return features
