"""Step: fill segments and landmarks by clicking markers in 3D, or from lists."""

import contextlib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets as w

import labkit_widgets as views
from labkit import _markup
from labkit._errors import LabkitError
from labkit._memo import Memo
from labkit._types import Array
from labkit.analyses.analysis import Key
from labkit.analyses.result import label
from labkit.inputs.inputs import Inputs
from labkit.poses.lab_axes import AXIS_NAMES
from labkit.proposal.legs import legs_in
from labkit.recordings import Trial
from labkit.report.plots.style import COLOURS, segment_colours
from labkit.settings.landmarks import Landmark
from labkit.settings.subject import SubjectSettings
from labkit.steps._probe_points import ProbePoints
from labkit.steps._standing_view import Group, StandingView
from labkit.steps._virtual_points import MARKER, VirtualPoints
from labkit.steps.step import Step, labelled, notice, offer, row, show
from labkit.study.marker_pose import inputs_for_picking

_AUTOMATIC = "automatic"
_NONE = "–"
_VIRTUAL = "◆ "


class PickLandmarks(Step):
    """Say which markers make each segment, and which are landmarks."""

    def _build(self) -> Sequence[w.Widget | None]:
        self._kept = Memo()
        self._view = StandingView(self._action(self._pick))
        self._limbs = self._on_change(w.ToggleButtons(style={"button_width": "90px"}), self.bench.select)
        self._mirror = w.Checkbox(True, description="Mirror onto the other leg", indent=False, **labelled(190))
        self._both, self._undo = row(self._limbs, self._mirror), self._undo_button()
        self._rows: dict[Key, tuple[w.Button, w.Widget]] = {}
        self._active: Key = ()
        self._side = w.Dropdown(description="Side", options=[_NONE, "right", "left"], **labelled(110))
        self._up = w.Dropdown(description="Up", options=[_AUTOMATIC, *AXIS_NAMES], **labelled(135))
        self._forward = w.Dropdown(description="Forward", options=[_AUTOMATIC, *AXIS_NAMES], **labelled(170))
        for key, control in (("side", self._side), ("up", self._up), ("forward", self._forward)):
            self._on_change(control, partial(self._set_or_unset, key))
        self._propose = self._button("Propose markers", self._use_proposal, icon="magic")
        self._names = w.Dropdown(description="Or from the list", **labelled(250))
        self._pick_listed = self._button("Pick", lambda: self._pick(self._names.value))
        self._virtual = VirtualPoints(self, self._store, lambda: self._view.axes)
        self._list = w.VBox()
        self._status = w.HTML()
        self._list.add_class("labkit-targets")
        panel = w.VBox(
            [
                self._both,
                self._virtual.widget,
                self._list,
                row(self._propose, self._undo),
            ],
            layout=w.Layout(flex="1 1 380px", max_width="560px", min_width="0"),
        )
        left = w.VBox([self._view.picker, row(self._names, self._pick_listed)], layout={"max_width": "100%"})
        self._axes = w.Accordion([row(self._side, self._up, self._forward)], titles=["Side and laboratory axes"])
        probing = self._fold("Probed points", lambda: ProbePoints(self.bench))
        return [row(left, panel), None, self._status, self._axes, probing]

    @property
    def _positions(self) -> Mapping[str, Array]:
        return self._view.positions

    def _set_or_unset(self, key: str, value: str) -> None:
        self.bench.set(key, None if value in (_NONE, _AUTOMATIC) else value)

    def _standing(self) -> Trial:
        return self._inputs_of(self.bench._id).standing.trial

    def _inputs_of(self, limb: str) -> Inputs:
        bench = self.bench
        settings = bench._draft.subjects[limb]
        return self._kept.get(
            limb,
            (bench.study_file, settings, self._stamp(settings)),
            lambda: inputs_for_picking(settings, bench._files),
        )

    def _stamp(self, settings: SubjectSettings) -> object:
        """Something that changes with the file that gives the pose."""
        recordings = [settings.static] if settings.static else settings.moving_trials[:1]
        return [(each, self.bench._files.stamp(each)) for each in self.bench._files.expand(recordings)]

    def _readiness(self) -> str:
        """Whether the fit has all that it needs, and else what it lacks."""
        try:
            self.bench.subject.check(self.bench.analysis)
        except LabkitError as error:
            return notice(str(error), "warning")
        shown = "" if self.bench._settings.static else " There is no standing trial, so a frame of a movement is shown."
        return notice(f"Ready to fit.{shown}", "done")

    def _targets(self) -> list[Key]:
        needs = self.bench._needs
        return [*(("segments", name) for name in needs.segments), *(("landmarks", name) for name in needs.landmarks)]

    def _chosen(self, target: Key, limb: str | None = None) -> list[str]:
        """The markers or the body of a segment or landmark, as the study spells them."""
        settings = self.bench._draft.subjects[limb or self.bench._id]
        if target[0] == "landmarks":
            if (landmark := settings.landmarks.get(target[1])) is None:
                return []
            return (
                [landmark.marker]
                if landmark.marker and not landmark.offset
                else [_VIRTUAL + _origin(target[1], landmark)]
            )
        segment = settings.segments.get(target[1])
        return [] if segment is None else [segment.body] if segment.body else list(segment.markers or ())

    def _on_screen(self, name: str) -> str:
        """A name as the scene and the lists spell it."""
        trial = self._standing()
        for channels in (trial.markers, trial.bodies):
            if name in channels:
                return channels.short_name(channels.resolve(name))
        return name

    def _stored(self, target: Key, names: Sequence[str]) -> Any:
        """What the study file should say for a target with these markers."""
        if not names:
            return None
        trial = self._standing()
        bodies = [name for name in names if name in trial.bodies and name not in trial.markers]
        if target[0] == "landmarks":
            if bodies:
                raise LabkitError(f"'{bodies[0]}' is a rigid body. A landmark needs a marker.")
            return {"point": names[-1].removeprefix(_VIRTUAL)} if names[-1].startswith(_VIRTUAL) else names[-1]
        if names[-1].startswith(_VIRTUAL):
            raise LabkitError("A virtual point cannot track a segment. Pick a marker.")
        return {"body": names[-1]} if names[-1] in bodies else [name for name in names if name not in bodies]

    def _assign(self, target: Key, names: Sequence[str] | str) -> None:
        names = [] if names == _NONE else [names] if isinstance(names, str) else names
        self._store({target: self._stored(target, names)})

    def _store(self, changes: Mapping[Key, Any]) -> None:
        notes = self.bench._edit(changes, both_legs=self._mirror.value)
        self._status.value += notice(" ".join(notes), "warning")

    def _toggle(self, target: Key, name: str) -> None:
        chosen = [self._on_screen(marker) for marker in self._chosen(target)]
        self._assign(target, [marker for marker in chosen if marker != name] if name in chosen else [*chosen, name])

    def _pick(self, name: str) -> None:
        target = self._active
        if self._virtual.tool.value != MARKER:
            if name in self._standing().bodies and name not in self._standing().markers:
                raise LabkitError(f"'{name}' is a rigid body. A virtual point is made from markers.")
            self._virtual.pick(name.removeprefix(_VIRTUAL))
            return
        if target[0] == "landmarks" and name == _VIRTUAL + target[1]:
            return  # a stray click must not undo a probing
        self._toggle(target, name)
        later = self._targets()[self._targets().index(target) + 1 :]
        if target[0] == "landmarks" and self._chosen(target):
            self._activate(next((other for other in later if not self._chosen(other)), target))

    def _activate(self, target: Key) -> None:
        self._active = target
        for key, (button, _) in self._rows.items():
            button.button_style = "primary" if key == target else ""
        if not self._refreshing:
            self._update()

    def _use_proposal(self) -> None:
        """Take the markers of this side's leg, as the standing trial and the movements suggest them."""
        bench, inputs = self.bench, self.bench._inputs()
        movements = [inputs.load(each).trial for key in bench._needs.trials.values() for each in bench._recordings(key)]
        legs, side = legs_in(self._standing(), movements), bench._settings.side
        if side is None and len(legs) > 1:
            raise LabkitError("The standing trial shows two legs. Choose the side first.")
        if (leg := next((leg for leg in legs if None in (side, leg.side) or leg.side == side), None)) is None:
            raise LabkitError(
                f"No {side or 'such'} leg was recognised in the standing trial. Click its markers instead."
            )
        found: dict[Key, Any] = {("segments", name): markers for name, markers in leg.segments.items()}
        found |= {("landmarks", role): marker for role, marker in leg.landmarks.items()}
        self._store({key: found[key] for key in self._targets() if key in found})
        if side is None and leg.side:
            bench.set("side", leg.side)

    def _refresh(self) -> None:
        settings = self.bench._settings
        self._side.value = settings.side or _NONE
        self._up.value, self._forward.value = settings.up or _AUTOMATIC, settings.forward or _AUTOMATIC
        self._forward.layout.display = None if "toe" in self.bench._needs.landmarks else "none"
        limbs = [(label(self.bench._draft.subjects[limb].side or limb), limb) for limb in self.bench._limbs]
        offer(self._limbs, limbs, settings.id)
        show(self._both, len(limbs) > 1)
        self._undo.disabled = not self.bench._draft.can_undo
        if settings.side is None and self.bench.analysis != "virtual_frame":
            self._axes.selected_index = 0
        if list(self._rows) != self._targets():
            self._make_rows()
        try:
            self._draw()
        except LabkitError:
            self._view.clear()  # the status below gives the reason
        self._virtual.refresh(self._active[1] if self._active[0] == "landmarks" else "")
        for target, (_, control) in self._rows.items():
            chosen = [self._on_screen(name) if self._positions else name for name in self._chosen(target)]
            names = sorted({*self._positions, *chosen}, key=str.casefold)
            if target[0] == "landmarks":
                control.disabled = not self._positions
                offer(control, [_NONE, *names], next(iter(chosen), _NONE))
            elif chosen != [chip.description for chip in control.children]:
                old = control.children
                control.children = [
                    self._button(name, partial(self._toggle, target, name), icon="times", tooltip="Take out")
                    for name in chosen
                ]
                views.close_all(old)
        names = sorted(self._positions, key=str.casefold)
        offer(self._names, names, self._names.value if self._names.value in names else next(iter(names), None))
        self._pick_listed.disabled = self._propose.disabled = not names
        self._status.value = self._kept.get(("status",), (settings.id, self.bench._state()), self._readiness)

    def _make_rows(self) -> None:
        old, self._rows = self._list.children, {}
        for target in self._targets():
            button = self._button(label(target[1]), partial(self._activate, target))
            button.layout.width = "150px"
            button.layout.border_left = f"6px solid {self._colour(target)}"
            if target[0] == "segments":
                control = w.HBox(layout=w.Layout(flex="1", flex_flow="row wrap"))
            else:
                control = self._on_change(w.Dropdown(layout=w.Layout(width="200px")), partial(self._assign, target))
            control.add_class(f"labkit-{target[0]}")
            self._rows[target] = button, control
        self._list.children = [w.HBox(pair) for pair in self._rows.values()]
        views.close_all(old)
        self._activate(self._targets()[0])

    def _colour(self, target: Key) -> str:
        return (
            COLOURS["landmark"] if target[0] == "landmarks" else segment_colours(self.bench._needs.segments)[target[1]]
        )

    def _virtual_points(self, limb: str) -> dict[str, Array]:
        """Those that can be worked out. The status line tells of any other that the analysis needs."""
        inputs = self._inputs_of(limb)
        found = {}
        for name, landmark in inputs.settings.landmarks.items():
            if landmark.is_virtual and _origin(name, landmark) == name:
                with contextlib.suppress(LabkitError):
                    found[_VIRTUAL + name] = inputs.places.place(name).position
        return found

    def _groups(self, limb: str) -> list[Group]:
        chosen = {key: list(map(self._on_screen, self._chosen(key, limb))) for key in self._targets()}
        return [Group(key[1], key[0] == "landmarks", names, self._colour(key)) for key, names in chosen.items()]

    def _draw(self) -> None:
        bench, settings = self.bench, self.bench._settings
        file = self._stamp(settings), settings.mend
        legs = {bench._draft.subjects[limb].side: self._groups(limb) for limb in bench._limbs}
        virtual = {bench._draft.subjects[limb].side: self._virtual_points(limb) for limb in bench._limbs}
        self._view.show(self._standing(), file, settings, virtual, legs, self._virtual.first)

    def _picture(self) -> Sequence[str]:
        rows = [
            (label(target[1]), ", ".join(self._chosen(target))) for target in self._targets() if self._chosen(target)
        ]
        return [_markup.table(["Segment or landmark", "Markers"], rows, words=True)]

    def _report(self) -> Sequence[str]:
        is_virtual = any(landmark.is_virtual for landmark in self.bench._settings.landmarks.values())
        return [*self._picture(), *(ProbePoints(self.bench)._report() if is_virtual else [])]


def _origin(name: str, landmark: Landmark) -> str:
    """The virtual point that a landmark is: itself, unless it only stands for another."""
    return landmark.point if landmark.point and not landmark.offset else name
