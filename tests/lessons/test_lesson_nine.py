"""What lesson 9 says in words about the output of its own cells."""

import nbformat

from labkit.lessons import experiment
from labkit.workspace.course import lesson_sources, lesson_text


def test_the_text_agrees_with_the_output():
    cells = nbformat.reads(lesson_text(lesson_sources()[8], solved=True), 4).cells
    words = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    code, names = [cell.source for cell in cells if cell.cell_type == "code"], {}
    for source in (*code[:2], next(source for source in code if "allowed_mm =" in source)):
        exec(source, names)
    assert "knee's 95% region in section 1, which is larger" in words
    assert names["rows"]["knee_centre"]["95% region (mm)"] > names["allowed_mm"]

    assert "about 7 N·m for each 10 mm" in words
    moved = experiment("wrong_axis", joint="Talocrural", forward=10).readouts
    assert abs(moved["Largest error (N·m)"] - 7) < 1
