"""A report as a document for a colleague. It needs no widgets, opens offline, and prints on A4."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from labkit import _markup
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.result import Result
from labkit.comparison import Comparison
from labkit.quality.labels import label
from labkit.quality.warnings import GRAVE, Caution, grouped
from labkit.report import side_by_side, spatiotemporal
from labkit.report.contents import NOT_COMPARED, Compared, Contents
from labkit.report.methods import methods_of
from labkit.report.page import page
from labkit.report.plots.comparison import gait_profile
from labkit.report.plots.gait_page import PAGES
from labkit.report.plots.style import image
from labkit.report.scene.snapshot import snapshot
from labkit.report.scene.standing import standing_clip
from labkit.report.view import view_of
from labkit.report.views.gait import gait_page, trial_page
from labkit.report.wording import ANALYSIS_TITLES, counted, joined, movement_title
from labkit.study.visit import Visit

_IN_3D = "The legs with their joint centres, axes and 95% confidence regions"
_ANKLE_PAGE = "The ankle about its own two axes"
_DIGEST_DIGITS = 16
_SHOWN_FIRST = {*GRAVE, NOT_COMPARED}


@dataclass(frozen=True)
class Document:
    """A report. In a notebook it shows itself."""

    title: str
    body: Markup

    @property
    def html(self) -> str:
        """The whole page, to save as a file."""
        return page("report.html", title=self.title, body=self.body, alone=True)

    def _repr_html_(self) -> str:
        return str(_markup.STYLE + self.body)


def visit_report(visit: Visit, contents: Contents) -> Document:
    """The findings, the warnings that matter, the joints, each movement, and the methods."""
    results = list(contents.results.values())
    by_analysis = {name: own for name in ANALYSIS_TITLES if name != "gait" and (own := contents.of(name))}
    findings = [(ANALYSIS_TITLES[name], side_by_side.sentence(own)) for name, own in by_analysis.items()]
    for name, movement in contents.movements.items():
        comparison = contents.comparisons.get(name, Compared()).comparison
        text = f"{finding(movement)} {comparison.summary}" if comparison else finding(movement)
        findings.append((movement_title(name, movement.activity), text))
    comparisons = [each.comparison for each in contents.comparisons.values() if each.comparison]
    return _document(
        f"Movement analysis: {visit.id}",
        _facts(visit),
        results,
        _cautions(contents),
        comparisons,
        findings=findings,
        failures=list(dict.fromkeys(contents.failed.values())),
        joints=[_joints(own, pictured=name == "leg" or "leg" not in by_analysis) for name, own in by_analysis.items()],
        movements=[
            _movement(each, contents.comparisons.get(name, Compared())) for name, each in contents.movements.items()
        ],
    )


def analysis_report(results: Sequence[Result], visit: Visit | None = None) -> str:
    """The page of one analysis, for one limb or a visit's two, with all of its figures."""
    results = sorted(results, key=lambda result: result.side or "")
    name = results[0].analysis
    view = view_of(name)
    figures = [image(figure, title) for title, draw in view.together.items() if (figure := draw(results))]
    for title, draw in view.figures.items():
        for result in results if title not in view.together else ():
            if figure := draw(result):
                caption = f"{title} ({result.side})" if len(results) > 1 else title
                figures.append(
                    Markup("<figure>{}<figcaption>{}</figcaption></figure>").format(image(figure, title), caption)
                )
    document = _document(
        f"{ANALYSIS_TITLES[name]}: {joined(result.id for result in results)}",
        _facts(visit) if visit else {"Person": results[0].settings.get("person", results[0].id)},
        results,
        side_by_side.cautions(results),
        findings=[(ANALYSIS_TITLES[name], side_by_side.sentence(results))],
        joints=[_joints(results, pictured=False)],
        figures=figures,
    )
    return document.html


def _document(
    title: str,
    facts: Mapping[str, str],
    results: Sequence[Result],
    cautions: Sequence[Caution],
    comparisons: Sequence[Comparison] = (),
    **sections: Any,
) -> Document:
    groups = grouped(cautions)
    inputs = {each["path"]: each["sha256"] for result in results for each in result.provenance["inputs"]}
    assumed = [sentence for result in results for sentence in getattr(result, "assumed", ())]
    body = page(
        "document.html",
        title=title,
        facts=facts,
        notes=dict.fromkeys(result.settings["note"] for result in results if result.settings.get("note")),
        warnings=[group for group in groups if group.code in _SHOWN_FIRST],
        remarks=[group for group in groups if group.code not in _SHOWN_FIRST],
        methods=methods_of(results, comparisons) if results else None,
        comparisons=comparisons,
        assumed=dict.fromkeys(assumed),
        inputs={path: digest[:_DIGEST_DIGITS] for path, digest in inputs.items()},
        **sections,
    )
    return Document(title, Markup(body))


def _facts(visit: Visit) -> dict[str, str]:
    """What the heading says of the person and the visit."""
    facts = {"Person": visit.person, "Visit": visit.name, "Group": visit.group}
    for name, value in visit.measures.items():
        facts.setdefault(label(name), value if isinstance(value, str) else f"{round(value, 2):.10g}")
    return {name: value for name, value in facts.items() if value}


def _joints(results: Sequence[Result], *, pictured: bool) -> dict[str, Any]:
    has_picture = pictured and any(result.carriers() for result in results) and results[0].analysis != "virtual_frame"
    return {
        "title": ANALYSIS_TITLES[results[0].analysis],
        "picture": image(snapshot(standing_clip(results)), _IN_3D) if has_picture else "",
        "regions": side_by_side.region_table(results),
        "numbers": side_by_side.value_table(results, [result.main_values() for result in results]),
        "advice": side_by_side.advice(results) if results[0].analysis == "leg" else "",
    }


def _movement(movement: MovementResult, compared: Compared) -> dict[str, Any]:
    limbs = spatiotemporal.limbs_of(movement)
    titles = [title for title in PAGES if title != _ANKLE_PAGE or any(map(_has_calibrated_ankle, limbs))]
    figures = [
        image(figure, title) for title in titles if (figure := gait_page(movement, title, reference=compared.reference))
    ]
    profile = gait_profile(compared.comparison) if compared.comparison else None
    if not figures:  # less than one whole cycle
        figures = [image(figure, title) for title in titles if (figure := trial_page(movement, title))]
    return {
        "title": movement_title(movement.name, movement.activity),
        "table": spatiotemporal.table(movement),
        "angle_peaks": spatiotemporal.peaks(movement, of_angles=True),
        "kinetic_peaks": spatiotemporal.peaks(movement, of_angles=False, columns=2),
        "figures": figures,
        "profile": image(profile, "The nine gait variable scores and the Gait Profile Score") if profile else "",
    }


def _has_calibrated_ankle(limb: GaitResult) -> bool:
    """Without that, its two axes are little more than the population's."""
    axis = limb.leg.regions.get("talocrural")
    return axis is not None and axis.source in ("movement", "combined", "imaging") and limb.is_calibrated


def finding(movement: MovementResult) -> str:
    """As in '2 left cycles and 3 right cycles, at 1.29 m/s. The joint moments are those of 1 left cycle.'"""
    limbs = spatiotemporal.limbs_of(movement)
    noun = spatiotemporal.cycle_word(movement.activity)
    if not any(limb.used_cycles for limb in limbs):
        return f"There is no whole {noun} to average, so the curves are those of the first trial."
    text = joined(counted(len(limb.used_cycles), f"{limb.side} {noun}") for limb in limbs)
    pace = []
    for name, form in (("speed_m_s", "{:.2f} m/s"), ("cadence_steps_min", "{:.0f} steps/min")):
        found = [movement.parameters.get(name) or limb.values.get(name) for limb in limbs]
        if numbers := [each.value for each in found if each and math.isfinite(each.value) and not each.failed_checks]:
            pace.append(form.format(sum(numbers) / len(numbers)))
    if pace:
        text += f", at {joined(pace)}"
    with_moments = [limb for limb in limbs if any(name.endswith("_nm_kg") for name in limb.curves)]
    if not with_moments:
        return f"{text}. There are no joint moments."
    if any(limb.forces_in_doubt for limb in with_moments):
        return f"{text}. The joint moments are in doubt, because a check of the forces has failed."
    counts = (counted(limb.values["cycles_with_forces"].value, f"{limb.side} {noun}") for limb in with_moments)
    return f"{text}. The joint moments are those of {joined(counts)}."


def _cautions(contents: Contents) -> list[Caution]:
    """Every warning once. It names its leg if only one has it, and its analysis if that is not plain."""
    holders: dict[Caution, list[Result]] = {}
    for result in contents.results.values():
        for caution in result.warnings:
            holders.setdefault(caution, []).append(result)
    limbs = {result.id for result in contents.results.values()}
    cautions = []
    for caution, results in holders.items():
        where = []
        if len({result.id for result in results}) < len(limbs):
            where.append(f"{side_by_side.title(results[0])} leg")
        if not any(result.analysis in ("leg", "gait") for result in results):
            where.append(joined(ANALYSIS_TITLES[result.analysis] for result in results))
        cautions.append(Caution(caution.code, f"{'. '.join(where)}: {caution.message}") if where else caution)
    return cautions + [caution for compared in contents.comparisons.values() for caution in compared.warnings]
