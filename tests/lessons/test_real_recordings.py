"""The loader, against a server on localhost that is laid out like the public one."""

import csv
import hashlib
import re
import runpy
import sys
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import unquote

import pytest

import labkit
from labkit.lessons import _real_recordings, fetch_recordings
from support import ROOT, unavailable


@pytest.fixture
def upstream(shared):
    """Each file's row of the table, by its path on the server."""
    with (shared / "recordings/upstream.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    with (shared / "recordings/labs/upstream.tsv").open(encoding="utf-8") as table:
        labs = csv.DictReader(table, delimiter="\t")
        rows += [row | {"file": f"labs/{row['file']}"} for row in labs if row["file"].startswith("child-walk/HC")]
    return {f"/{row['repository']}/{row['commit']}/{row['path']}": row for row in rows}


@pytest.fixture
def server(shared, upstream, monkeypatch):
    try:
        __import__("pooch")
    except ImportError:
        unavailable("pooch is not installed")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    contents = {path: (shared / "recordings" / row["file"]).read_bytes() for path, row in upstream.items()}
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.path = unquote(self.path)
            asked.append(self.path)
            self.send_response(200 if self.path in contents else 404)
            self.end_headers()
            self.wfile.write(contents.get(self.path, b""))

    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield SimpleNamespace(address=f"http://127.0.0.1:{running.server_port}", asked=asked, contents=contents)
        running.shutdown()


def paths(source):
    return {f"/{source['repository']}/{source['commit']}/{source['folder']}/{path}": path for path in source["files"]}


def test_the_pinned_checksums_are_the_upstream_ones(upstream):
    sources = _real_recordings.catalogue().values()
    pinned = {address: source["files"][path] for source in sources for address, path in paths(source).items()}
    assert pinned == {address: row["upstream_sha256"] for address, row in upstream.items()}


def test_a_set_is_fetched_once_credited_and_ready_to_analyse(server, tmp_path):
    found = fetch_recordings("qualisys-hip-knee", tmp_path, mirror=server.address)
    assert "pyomeca. Licence: MIT" in found._repr_html_()
    values = labkit.load_study(found.study_file)["right"].analyse("functional").values
    assert values["hip_up_mm"].value == pytest.approx(-85.7, abs=0.5)

    found.study_file.write_text("mine")
    (found.study_file.parent / "right_knee.c3d").write_bytes(b"cut short")
    fetch_recordings("qualisys-hip-knee", tmp_path, mirror=server.address)
    assert [path.rpartition("/")[2] for path in server.asked[3:]] == ["right_knee.c3d"]
    assert found.study_file.read_text() == "mine"


@pytest.mark.parametrize(("name", "analyses"), [("vicon-both-legs", 6), ("probe-arm", 1)])
def test_changed_files_are_refused_and_the_study_files_fit_the_recordings(
    server, tmp_path, monkeypatch, name, analyses
):
    """The test data's copies of these sets differ from the public files, in their contact details."""
    with pytest.raises(labkit.LabkitError, match="does not have the pinned checksum"):
        fetch_recordings(name, tmp_path, mirror=server.address)
    assert not list((tmp_path / name).iterdir())

    source = _real_recordings.catalogue()[name]
    source["files"] = {path: hashlib.sha256(server.contents[at]).hexdigest() for at, path in paths(source).items()}
    monkeypatch.setattr(_real_recordings, "catalogue", lambda: {name: source})
    study = labkit.load_study(fetch_recordings(name, tmp_path, mirror=server.address).study_file)
    assert len([study[who].check(analysis) for who in study for analysis in study[who].analyses]) == analyses


@pytest.mark.slow
def test_the_tutorial_runs_and_says_what_its_code_gives(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(labkit.lessons, "fetch_recordings", partial(fetch_recordings, mirror=server.address))
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    names = runpy.run_path(str(ROOT / "docs/draw_tutorial.py"))["run_tutorial"]()
    assert {path.name for path in tmp_path.glob("*.png")} == set(re.findall(r"pictures/(.*?\.png)", page))
    walk, turning = names["walk"], names["turning"]
    assert f"{walk.parameters['speed_m_s'].value:.2f} m/s" in page
    assert f"{walk.parameters['cadence_steps_min'].value:.0f} steps a minute" in page
    assert turning.parameters["speed_m_s"].value < 0
    assert (tmp_path / "results/HC002D/visit.html").exists()


def test_failures_name_their_cause(server, tmp_path, monkeypatch):
    with pytest.raises(labkit.LabkitError, match=r"could not be fetched.*404"):
        fetch_recordings("probe-arm", tmp_path, mirror=f"{server.address}/elsewhere")
    with pytest.raises(labkit.LabkitError, match="Did you mean 'probe-arm'"):
        fetch_recordings("probe_arm", tmp_path, mirror=server.address)
    with pytest.raises(labkit.LabkitError, match="must start with http"):
        fetch_recordings("probe-arm", tmp_path, mirror="127.0.0.1")
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(labkit.LabkitError, match="pip install pooch"):
        fetch_recordings("probe-arm", tmp_path, mirror=server.address)
