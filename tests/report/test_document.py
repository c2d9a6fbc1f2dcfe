"""The visit's report, and the gait page."""

import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest

import labkit
from labkit.figures import gait_page
from labkit.quality.intervals import region
from labkit.report import side_by_side
from labkit.report.contents import contents_of
from labkit.report.document import analysis_report, visit_report
from real_walks import clinic_entry
from support import unavailable, write_study
from visits import both_legs

MARKUP = "<b onclick='x'>$\\a$ & {{ 1 }}"


class Page(HTMLParser):
    """What a reader sees of a page, and the tags and attributes that it has."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.attributes = "", [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        if self.tags[-1:] != ["style"] or data.isspace():
            self.text += f" {data}"


@pytest.fixture(scope="module")
def visit(shared, tmp_path_factory):
    """A real walk, in which everything that a user can name holds markup."""
    legs = (clinic_entry(shared, "clinic-a", side) for side in ("right", "left"))
    names = {key: f"{key} {MARKUP}" for key in ("person", "visit", "group", "note")}
    entry = both_legs("A&B", *legs, name=f"movement {MARKUP}", measures={f"measure {MARKUP}": MARKUP}, **names)
    return labkit.load_study(write_study(tmp_path_factory.mktemp("report"), entry)).visits["A&B"]


@pytest.fixture(scope="module")
def walk(visit):
    return visit.movement(*visit.movements)


@pytest.fixture(scope="module")
def html(visit):
    return visit_report(visit, contents_of(visit)).html


def test_the_report_has_the_findings_the_numbers_and_the_methods_with_their_sources(html, walk):
    text = " ".join(Page(html).text.split())
    assert re.findall("<h2>(\\w+)", html)[:4] == ["Findings", "Joints", "Movement", "Methods"]
    left, right = (walk[side].values["stride_length_mm"].value for side in ("left", "right"))
    assert re.search(rf"Stride length \(mm\) {left:.0f} \(\d+\) {right:.0f} \(\d+\)", text)
    assert "Mass (kg) 81" in text
    assert "were placed without calibration movements" in text
    assert "taken from the recordings' own events" in text
    methods, references = re.search("<h2>Methods</h2>(.*?)<ul(.*?)</ul>", html, re.DOTALL).groups()
    assert sorted(set(re.findall(r" (\d{4})[);]", methods))) == sorted(re.findall(r"\((\d{4})\)", references))
    assert "Tesch" not in text


def test_users_text_stays_text_and_the_page_loads_nothing(html):
    page = Page(html)
    for start in ("person", "visit", "group", "note", "Movement", "Measure"):
        assert f"{start} {MARKUP}" in page.text
    assert "script" not in page.tags
    assert not [name for name, _ in page.attributes if name.startswith("on")]
    assert all(value.startswith("data:") for name, value in page.attributes if name in ("src", "href"))


def test_no_page_says_weak_or_has_a_name_from_the_code(html, example):
    study = labkit.load_study(example / "study.toml")
    pages = [html]
    for name, analysis in (("S01", "ankle"), ("S03", "functional"), ("S03", "hip_knee"), ("S04", "virtual_frame")):
        pages.append(analysis_report([study[name].analyse(analysis)], study.visits[name]))
    for each, source in zip(pages, ("de Leva", "van den Bogert", "Ehrig", "Tesch", "Pontius"), strict=True):
        page = Page(each)
        assert source in page.text
        assert "img" in page.tags
        assert "weak" not in page.text + " ".join(value for name, value in page.attributes if name in ("title", "alt"))
        before_the_notes = page.text.partition(" Methods ")[0]  # the notes may name a key of the study file
        assert re.findall(r"\w+_(?:deg|mm|kg|bw|s|percent)\b", before_the_notes) == []


def test_what_cannot_be_used_is_marked_and_not_called_known(visit):
    leg = visit.legs()["left"]
    regions = {
        "hip_centre": region(25 * np.eye(3), is_axis=False, source="landmarks"),
        "knee_centre": region(900 * np.eye(3), is_axis=False, source="landmarks"),
        "ankle_centre": region(25 * np.eye(3), is_axis=False).with_failed_check("marker_moved"),
        "subtalar": region(0.01 * np.eye(3), is_axis=True, source="population"),
    }
    results = [replace(leg, regions=regions)]
    assert side_by_side.sentence(results) == (
        "At 95% confidence, the hip centre is known to within 14 mm. The subtalar axis is only the population's mean. "
        "The knee centre is not determined. The ankle centre is affected by a failed check."
    )
    table = " ".join(Page(side_by_side.region_table(results)).text.split())
    assert all(cell in table for cell in ("14 mm landmarks", "84 mm †", "14 mm ‡", "14° *"))


def test_the_sides_differ_without_colour_and_the_scales_are_fixed(walk):
    both, one = gait_page(walk), gait_page(walk["right"])
    [knee] = [axes for axes in both.axes if axes.get_title("left").startswith("Knee flexion")]
    lines = {line.get_label(): line for line in knee.lines}
    assert (lines["Left"].get_color(), lines["Right"].get_color()) == ("#d62728", "#0072b2")
    assert lines["Left"].get_linestyle() != lines["Right"].get_linestyle()
    assert lines["Left"].get_ydata() == pytest.approx(walk["left"].curves["knee_flexion_deg"].mean)
    upright = sorted(line.get_xdata()[0] for line in knee.lines if line.get_transform() == knee.get_xaxis_transform())
    assert upright == pytest.approx(sorted(limb.values["stance_percent"].value for limb in walk.values()))
    assert knee.get_ylim() == (-15, 85)
    assert both.axes[0].get_ylim() == one.axes[0].get_ylim() == (-10, 40)


def test_a_reference_is_a_band_that_is_never_cut_off_and_cycles_come_on_request(walk):
    tilt = SimpleNamespace(mean=np.full(101, 45.0), sd=np.full(101, 5.0))
    axes = gait_page(walk, reference=SimpleNamespace(curves={"pelvic_tilt_deg": tilt}), all_cycles=True).axes[0]
    [band] = [each for each in axes.collections if each.get_label().startswith("Reference")]
    assert set(band.get_paths()[0].vertices[:, 1]) == {40, 50}
    assert axes.get_ylim()[1] > 50
    cycles = sum(limb.values["cycles"].value for limb in walk.values())
    assert len(axes.lines) == len(gait_page(walk).axes[0].lines) + cycles + 1


@pytest.mark.slow
def test_on_a4_the_joints_and_the_movement_take_at_most_two_pages_each(html, tmp_path):
    if not (chromium := shutil.which("chromium")):
        unavailable("Chromium is not installed")
    ending = '<div style="break-before: page"></div><h2>Methods'
    (tmp_path / "visit.html").write_text(html.replace("<h2>Methods", ending), encoding="utf-8")
    command = [chromium, "--headless", "--no-sandbox", "--disable-gpu", "--print-to-pdf=visit.pdf", "visit.html"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300, check=True)
    pdf = (tmp_path / "visit.pdf").read_bytes()
    assert re.search(rb"/MediaBox \[0 0 59[45]\.\d+ 84[12]\.\d+\]", pdf)
    assert len(re.findall(rb"/Type /Page\b", pdf)) == 1 + 2 + 1  # the joints, the walk, the methods
