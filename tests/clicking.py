"""Use steps from Python as a user would in the browser."""

import re

import ipywidgets


def opened(step):
    assert isinstance(step.widget, ipywidgets.Widget)
    return step


def widgets_in(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from widgets_in(child)


def press(step, text):
    buttons = (each for each in widgets_in(step.widget) if isinstance(each, ipywidgets.Button))
    next(button for button in buttons if button.description == text).click()


def unfold(step, title):
    """Returns the step that the fold holds, if it holds one."""
    folds = (each for each in widgets_in(step.widget) if isinstance(each, ipywidgets.Accordion))
    next(fold for fold in folds if fold.titles and fold.titles[0].startswith(title)).selected_index = 0
    return step._nested[-1] if step._nested else None


def words_of(step):
    """All text of the step's HTML widgets, with tooltips, and without styles and pictures."""
    html = " ".join(each.value for each in widgets_in(step.widget) if isinstance(each, ipywidgets.HTML))
    return re.sub(r'<style>.*?</style>|(src|class)="[^"]*"', "", html, flags=re.DOTALL)
