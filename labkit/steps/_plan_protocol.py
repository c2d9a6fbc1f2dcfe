"""Step: see the errors that a protocol will give, before anyone is recorded."""

import inspect
from collections.abc import Sequence
from typing import Any

import ipywidgets as w

from labkit import _markup
from labkit.analyses.result import label
from labkit.quality.intervals import REACH
from labkit.simulate import plan_ankle, plan_hip, plan_leg
from labkit.simulate.planning import CHOICES
from labkit.steps.step import Step, labelled, row

_PLANS: dict[str, Any] = {"Ankle": plan_ankle, "Hip": plan_hip, "Whole leg": plan_leg}
_SLIDERS = {
    "hip_flexion_deg": ("Range of hip flexion (°)", 10, 100, 5),
    "knee_flexion_deg": ("Range of knee flexion (°)", 10, 130, 5),
    "flexion_deg": ("Range of flexion (°)", 10, 100, 5),
    "pronation_deg": ("Range of pronation (°)", 5, 60, 5),
    "abduction_deg": ("Range of abduction (°)", 5, 60, 5),
    "shank_length_mm": ("Shank cluster, length (mm)", 40, 320, 10),
    "shank_width_mm": ("Shank cluster, width (mm)", 20, 120, 5),
    "shank_height_mm": ("Its lowest marker's height (mm)", 100, 300, 10),
    "foot_length_mm": ("Foot cluster, length (mm)", 40, 200, 10),
    "foot_width_mm": ("Foot cluster, width (mm)", 20, 100, 5),
    "thigh_length_mm": ("Thigh cluster, length (mm)", 40, 300, 10),
    "thigh_width_mm": ("Thigh cluster, width (mm)", 20, 180, 10),
    "thigh_depth_mm": ("Its top, below the hip (mm)", 60, 300, 10),
    "skin_mm": ("Skin motion (mm)", 0.25, 10, 0.25),
}


class PlanProtocol(Step):
    """Sliders for marker places, ranges of motion and skin motion. It needs no recording."""

    def _build(self) -> Sequence[w.Widget | None]:
        self._joint = self._on_change(
            w.Dropdown(description="Joint", options=list(_PLANS), **labelled(160)), self._moved
        )
        self._sliders = {
            joint: {
                name: self._slider(name, parameter.default)
                for name, parameter in inspect.signature(plan).parameters.items()
            }
            for joint, plan in _PLANS.items()
        }
        self._panels = {joint: w.VBox(list(sliders.values())) for joint, sliders in self._sliders.items()}
        self._table = w.HTML(layout=w.Layout(flex="1 1 400px"))
        self._shown: object = None
        return [self._joint, row(*self._panels.values(), self._table), None]

    def _slider(self, name: str, value: float | str) -> w.Widget:
        if name in CHOICES:
            choice = w.Dropdown(
                description=name.capitalize(), options=CHOICES[name], style={"description_width": "210px"}
            )
            choice.layout.width = "430px"
            return self._on_change(choice, self._moved)
        title, low, high, step = _SLIDERS[name]
        look = {
            "style": {"description_width": "210px"},
            "layout": w.Layout(width="430px"),
            "readout_format": ".2f" if step < 1 else ".0f",
        }
        slider = w.FloatSlider(value, min=low, max=high, step=step, description=title, continuous_update=False, **look)
        return self._on_change(slider, self._moved)

    def _moved(self, _: object) -> None:
        self._update()

    def _refresh(self) -> None:
        joint = self._joint.value
        for name, panel in self._panels.items():
            panel.layout.display = None if name == joint else "none"
        chosen = {name: slider.value for name, slider in self._sliders[joint].items()}
        if chosen != self._shown:
            self._shown, self._table.value = chosen, _markup.block(_expected(joint, chosen))

    def _report(self) -> Sequence[str]:
        return [_markup.paragraph("Planning a protocol takes sliders: open this notebook in JupyterLab.")]


def _expected(joint: str, chosen: dict[str, float]) -> str:
    plan = _PLANS[joint](**chosen)
    if "size" in plan:
        regions = [
            [
                label(name),
                f"{line.landmarks_alone:.0f}",
                f"{line['size']:.0f}",
                f"{line.movement_share:.0%}",
            ]
            for name, line in plan.iterrows()
        ]
        return _markup.table(["Within, at 95%", "Landmarks alone", "With the movement", "Its share"], regions)
    with_prior = "prior_share" in plan
    rows = [
        [
            label(name),
            *([f"± {REACH[1] * line.sd_data_only:.1f}"] if with_prior else []),
            f"± {REACH[1] * line.sd:.1f}",
            *([f"{line.prior_share:.0%}"] if with_prior else []),
        ]
        for name, line in plan.iterrows()
    ]
    headings = ["Data alone", "With the prior", "Its share"] if with_prior else ["SCoRE"]
    return _markup.table(["95% error", *headings], rows)
