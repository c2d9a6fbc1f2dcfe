"""`labkit run` on one real visit and on 200, on 100 simulated ankles, and against an empty notebook."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import nbformat
import psutil
import tomlkit
from measuring import report, seconds

from batch.test_cluster import dask
from labkit.simulate import ankle_study
from quick_study import until

SUBJECTS = int(os.environ.get("LABKIT_SUBJECTS", 100))


def run(study, out, *options, watched=None):
    """The seconds that it takes, and the most memory that it, or the `watched` process, holds with its children."""
    start, most = time.perf_counter(), 0
    command = [sys.executable, "-m", "labkit", "run", study, "--out", study.parent / out, *options]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    watched = watched or process
    while True:
        with suppress(psutil.TimeoutExpired):
            assert process.wait(0.25) == 0
            return time.perf_counter() - start, most
        with suppress(psutil.Error):
            most = max(most, sum(each.memory_info().rss for each in [watched, *watched.children(recursive=True)]))


def run_on_a_cluster(study, out):
    """The same with two local dask workers, and the memory of the first."""
    file = study.parent / "scheduler.json"
    file.unlink(missing_ok=True)
    worker = ("worker", "--no-nanny", "--nthreads", "1")
    with (
        dask(study.parent, "scheduler", "--port", "0"),
        dask(study.parent, *worker) as first,
        dask(study.parent, *worker),
    ):
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        return run(study, out, "--scheduler", address, watched=psutil.Process(first.pid))


def one_subject(folder):
    study = ankle_study(folder / "one", 1, visits=1)
    kernel = {"name": "python3", "language": "python", "display_name": "Python"}
    nbformat.write(nbformat.v4.new_notebook(metadata={"kernelspec": kernel}), folder / "empty.ipynb")
    command = [sys.executable, "-m", "papermill", "empty.ipynb", "ran.ipynb"]
    empty_s, _ = seconds(lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True), 5)
    ours_s = min(run(study, "out", "--force")[0] for _ in range(5))
    report("One subject's notebook and report: times an empty notebook through papermill", ours_s / empty_s, "<= 2")
    return empty_s


def visits(folder, empty_s):
    """The real visit of gait/clinic-a, alone and as many people."""
    source = Path(os.environ["LABKIT_TEST_DATA"]) / "recordings/gait/clinic-a"
    shutil.copytree(source, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    subprocess.run([sys.executable, "-m", "labkit", "new", folder], capture_output=True, check=True)
    one_s = min(run(folder / "study.toml", "one", "--force")[0] for _ in range(5))
    report("One visit's notebook and report: times an empty notebook through papermill", one_s / empty_s, "<= 3")

    document = tomlkit.parse((folder / "study.toml").read_text(encoding="utf-8")).unwrap()
    locally, on_a_cluster = [], []
    for count in (SUBJECTS // 5, 2 * SUBJECTS):
        people = [{"id": f"P{n}", "person": f"P{n}", "static": f"static-{n}.c3d"} for n in range(count)]
        for person in people:
            shutil.copyfile(folder / "static.c3d", folder / person["static"])
        entries = [document["subjects"][0] | person for person in people]
        (folder / "many.toml").write_text(tomlkit.dumps(document | {"subjects": entries}), encoding="utf-8")
        locally.append(run(folder / "many.toml", f"local-{count}", "--jobs", "2"))
        on_a_cluster.append(run_on_a_cluster(folder / "many.toml", f"cluster-{count}"))
    for where, whose, measured in (("two jobs", "all processes", locally), ("dask", "one worker", on_a_cluster)):
        (few_s, few_bytes), (many_s, many_bytes) = measured
        report(f"{2 * SUBJECTS} visits against {SUBJECTS // 5}, {where}: times the time", many_s / few_s, "<= 11")
        report(f"  times the memory of {whose}", many_bytes / few_bytes, "about 1")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        empty_s = one_subject(folder := Path(scratch))
        visits(folder / "clinic", empty_s)
        few, many = (ankle_study(folder / str(count), count, visits=1) for count in (SUBJECTS // 10, SUBJECTS))
        few_s, few_bytes = run(few, "one")
        one_s, many_bytes = run(many, "one")
        each_s = (one_s - few_s) / (SUBJECTS - SUBJECTS // 10)
        report("Each further subject: times an empty notebook", each_s / empty_s, "none")
        report("Ten times the subjects: times the time", one_s / few_s, "about 10")
        report("Ten times the subjects: times the memory", many_bytes / few_bytes, "about 1")
        two_s, _ = run(many, "two", "--jobs", "2")
        assert (many.parent / "one/summary.csv").read_bytes() == (many.parent / "two/summary.csv").read_bytes()
        report(f"{SUBJECTS} subjects, two jobs: times as fast as one", one_s / two_s, ">= 1.6")
        report("A rerun with nothing changed: share of the run with two jobs", run(many, "two")[0] / two_s, "< 0.05")
