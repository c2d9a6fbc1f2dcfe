"""What all steps do alike: follow the workbench, show errors in place, and fall back to a report."""

import threading
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as w
from IPython.display import DisplayHandle
from markupsafe import Markup

import labkit_widgets as views
from labkit import _markup
from labkit._errors import LabkitError
from labkit.steps._frontend import current_cell, unattended, watched
from labkit.steps._workbench import Source, Workbench, workbench_for
from labkit_widgets import close_all

STALE = "Stale: an input has changed since this result. Fit again."
_ONE_AT_A_TIME = threading.RLock()
"""Cells, clicks and finished computations each come in a thread of their own."""
_STILL = Markup('<div class="labkit-still" data-widget="{}">{}</div>')
_KERNEL_IS_GONE = "This step is not running. Choose Run ▸ Run All Cells to go on; your choices are saved."
_LOOK_AT_THE_FILE_S = 0.7
_followed: "weakref.WeakSet[Workbench]" = weakref.WeakSet()
_shown_by_cell: dict[str, tuple[str, list["Panel"]]] = {}


class Panel:
    """Widgets that are redrawn when the functions in `observers` are called, or a report where nobody can click."""

    def __init__(self, observers: list[Callable[[], None]]) -> None:
        self._observers = observers
        self._widget: w.VBox | None = None
        self._refreshing = False
        self._nested: list[Panel] = []
        self._still: tuple[DisplayHandle, str] | None = None
        """The output that stands in for the widgets once their kernel is gone, and what it shows"""

    @property
    def widget(self) -> w.VBox:
        """The step as an ipywidget, to put in a layout of your own."""
        if self._widget is None:
            self._error, self._page = w.HTML(), views.Page()
            self._widget = w.VBox([*(part or self._error for part in self._build()), self._page])
            self._widget.add_class("labkit-live")
            self._widget.add_class(f"labkit-{type(self).__name__}")
            self._observers.append(self._update)
            self._update()
        return self._widget

    def close(self) -> None:
        """Stop following the workbench, and free the widgets."""
        if self._widget is not None:
            self._observers.remove(self._update)
            while self._nested:
                self._nested.pop().close()
            close_all(self._widget)
            self._widget = self._still = None

    def _build(self) -> Sequence[w.Widget | None]:
        """The step's widgets from top to bottom, with None where errors appear."""
        raise NotImplementedError

    def _refresh(self) -> None:
        """Make the widgets agree with the workbench."""
        raise NotImplementedError

    def _report(self) -> Sequence[str]:
        """Pieces of HTML for a reader who cannot click."""
        raise NotImplementedError

    def _picture(self) -> Sequence[str]:
        """Pieces of HTML that a saved notebook keeps of the widgets. This must be quick."""
        return []

    def _keep_picture(self, handle: DisplayHandle, *, first: bool = False) -> None:
        hint = _markup.message(_KERNEL_IS_GONE, "warning")
        html = str(_STILL.format(self.widget.model_id, _markup.block(hint, *self._picture())))
        if first or not self._still or html != self._still[1]:
            (handle.display if first else handle.update)({"text/html": html, "text/plain": ""}, raw=True)
            self._still = handle, html
            self._page.save_notebook()

    def _update(self) -> None:
        with _ONE_AT_A_TIME:
            was_refreshing, self._refreshing = self._refreshing, True
            self._error.value = ""
            try:
                self._refresh()
            except LabkitError as error:
                self._show_error(str(error))
            finally:
                self._refreshing = was_refreshing
            if self._still and not was_refreshing:
                self._keep_picture(self._still[0])

    def _action(self, act: Callable[..., object]) -> Callable[..., None]:
        """`act` as a callback for what the user does, which is not called when the step itself moves a control."""
        guarded = self._guarded(act)

        def callback(*arguments: Any) -> None:
            with _ONE_AT_A_TIME:
                if not self._refreshing:
                    self._error.value = ""
                    guarded(*arguments)

        return callback

    def _guarded(self, act: Callable[..., object]) -> Callable[..., None]:
        """`act` for any thread to call. On an error the widgets go back, and the step says why."""

        def callback(*arguments: Any) -> None:
            with _ONE_AT_A_TIME:
                try:
                    act(*arguments)
                except LabkitError as error:
                    self._update()
                    self._show_error(str(error))
                except Exception as error:
                    self._show_error(f"labkit failed with {error!r}. Please report it; the Log Console has more.")
                    raise

        return callback

    def _on_change(self, control: w.Widget, act: Callable[[Any], object]) -> Any:
        receive = control.set_state

        def receive_in_turn(state: dict[str, Any]) -> None:
            """Or a redraw in another thread could put the old value back before `act` has seen the new one."""
            with _ONE_AT_A_TIME:
                receive(state)

        control.set_state = receive_in_turn
        control.observe(self._action(lambda change: act(change.new)), "value")
        return control

    def _button(self, text: str, act: Callable[[], object], **traits: Any) -> w.Button:
        button = w.Button(description=text, layout=w.Layout(width="auto", flex="0 0 auto"), **traits)
        button.on_click(self._action(lambda _: act()))
        return button

    def _fold(self, title: str, make: "Callable[[], w.Widget | Panel]") -> w.Accordion:
        """A title that opens to what `make` gives. That is made only then, since most users never look."""
        content = w.VBox()
        fold = w.Accordion([content], titles=[title])

        def fill(_: object) -> None:
            if not content.children:
                made = make()
                self._nested += [made] if isinstance(made, Panel) else []
                content.children = [made.widget if isinstance(made, Panel) else made]
                self._update()

        fold.observe(self._guarded(fill), "selected_index")
        return fold

    def _show_error(self, text: str) -> None:
        self._error.value = notice(text, "error")

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        if unattended():
            try:
                parts = self._report()
            except LabkitError as error:
                parts = [_markup.message(str(error), "error")]
            return {"text/html": str(_markup.block(*parts)), "text/plain": repr(self)}
        self._replace_earlier_run()
        bundle = self.widget._repr_mimebundle_(**options)
        if watched():
            with _ONE_AT_A_TIME:
                self._keep_picture(DisplayHandle(), first=True)
        return {**bundle, "text/plain": repr(self)}

    def _replace_earlier_run(self) -> None:
        """Close the steps that this cell showed last time: their output is gone, and renderers are few."""
        if (running := current_cell()) is None:
            return
        cell, run = running
        earlier_run, steps = _shown_by_cell.get(cell, (run, []))
        if earlier_run != run:
            elsewhere = [step for other, (_, shown) in _shown_by_cell.items() if other != cell for step in shown]
            for step in steps:
                if step is not self and step not in elsewhere:
                    step.close()
            steps = []
        _shown_by_cell[cell] = run, [*steps, self]


class Step(Panel):
    """A view of a `Workbench`.

    `source` is a workbench, or else a subject, a result, a study file or a standing trial to make one around.
    """

    _analysis: str | None = None
    """The analysis that the step belongs to, if only to one"""

    def __init__(self, source: Source = None) -> None:
        self.bench: Workbench = workbench_for(source, self._analysis)
        super().__init__(self.bench._observers)

    @property
    def widget(self) -> w.VBox:
        """The step as an ipywidget, to put in a layout of your own."""
        widget = super().widget
        if watched() and self.bench._saves_clicks and self.bench not in _followed:
            _followed.add(self.bench)
            threading.Thread(target=_follow_file, args=[self.bench], daemon=True).start()
        return widget

    def _action(self, act: Callable[..., object]) -> Callable[..., None]:
        def saving(*arguments: Any) -> None:
            has_changed = self.bench._saves_clicks and self.bench._follow_file()
            try:
                with self.bench._clicking():
                    act(*arguments)
            finally:
                if has_changed:
                    self.bench._notify()
            if problem := self.bench._draft.save_error:
                self._show_error(f"{problem} Your choice is kept, and the next one tries again.")

        return super()._action(saving)

    def _undo_button(self) -> w.Button:
        return self._button("Undo", self.bench._undo, icon="undo", tooltip="Take back the last change to the study")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.bench.analysis} of {self.bench.subject.id}>"


def _follow_file(bench: Workbench) -> None:
    """Show what another notebook changes in the study file, for as long as any step of the workbench is open."""
    while True:
        time.sleep(_LOOK_AT_THE_FILE_S)
        with _ONE_AT_A_TIME:
            if not bench._observers:
                _followed.discard(bench)
                return
            if bench._follow_file():
                bench._notify()


def notice(text: str, kind: str = "note") -> str:
    """A message for an HTML widget; nothing if `text` is empty."""
    return str(_markup.block(_markup.message(text, kind))) if text else ""


def freshness(bench: Workbench) -> str:
    """What a view of the result should say above it."""
    if bench.result is None:
        return notice("There is no result yet. Run the fit.")
    return notice(STALE if bench.stale else "", "warning")


def row(*children: w.Widget) -> w.HBox:
    """Widgets side by side, wrapping in a narrow window."""
    return w.HBox(children, layout=w.Layout(flex_flow="row wrap", grid_gap="2px 10px"))


def show(widget: w.Widget, shown: object) -> None:
    """Show a widget or hide it."""
    widget.layout.display = None if shown else "none"


def fade(widget: w.Widget, is_faded: object) -> None:
    """Make a widget pale, as while what it shows is being computed again."""
    (widget.add_class if is_faded else widget.remove_class)("labkit-faded")


def replace_children(box: w.Box, children: Sequence[w.Widget]) -> None:
    """Give a box other children, and free the old ones."""
    old, box.children = box.children, children
    close_all(old)


def labelled(width: int) -> dict[str, Any]:
    """Traits for a control of that width whose description is never cut off."""
    return {"layout": w.Layout(width=f"{width}px"), "style": {"description_width": "initial"}}


def offer(selector: w.Widget, options: Sequence[Any], value: Any) -> None:
    """Set the options and the value of a list or drop-down, leaving it alone where it is right already."""
    if tuple(options) != selector.options:
        selector.index = None
        selector.options = tuple(options)
    selector.value = value


def split_names(text: str) -> list[str]:
    """Names typed with commas between them."""
    return [name.strip() for name in text.split(",") if name.strip()]


def split_numbers(text: str) -> list[float]:
    """Three coordinates typed with commas or spaces between them."""
    try:
        x, y, z = map(float, text.replace(",", " ").split())
    except ValueError:
        raise LabkitError(f"'{text.strip()}' should be three numbers, as in 2.1, -15.8, 86.4") from None
    return [x, y, z]
