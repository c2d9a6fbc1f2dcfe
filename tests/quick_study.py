"""A study whose template takes no time, and does what each subject's note tells it to."""

import contextlib
import subprocess
import sys
import time

import nbformat
import psutil

import labkit
from support import write_study

_CODE = """\
import json, os, pathlib, time, tomllib
entry = next(s for s in tomllib.loads(open(study_file, encoding="utf-8").read())["subjects"] if s["id"] == subject_id)
with open("started.txt", "a", encoding="utf-8") as log:
    print(os.getpid(), subject_id, file=log)
pathlib.Path(output_dir, "half.txt").write_text("half")
exec(entry.get("note", ""))
value = float(open(entry["static"]).read())
pathlib.Path(output_dir, "half.txt").write_text("whole")
_ = pathlib.Path(output_dir, "quick.json").write_text(json.dumps({"values": {"number": value}}))
"""
WAITS = "while os.path.exists('wait'): time.sleep(0.05)"


class QuickStudy:
    """Each subject's result is the number in its standing 'trial'."""

    def __init__(self, folder, **notes):
        self.folder, self.out, self.template = folder, folder / "out", folder / "quick.ipynb"
        entries = [{"id": name, "static": f"{n}.txt", "note": note} for n, (name, note) in enumerate(notes.items())]
        for number in range(len(notes)):
            (folder / f"{number}.txt").write_text(str(number))
        self.file = write_study(folder, *entries)
        parameters = "study_file = subject_id = output_dir = None"
        cells = [nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]})]
        nbformat.write(nbformat.v4.new_notebook(cells=[*cells, nbformat.v4.new_code_cell(_CODE)]), self.template)

    def run(self, **options):
        return labkit.run_study(self.file, self.out, template=self.template, **options)

    @contextlib.contextmanager
    def running(self, *options):
        command = [sys.executable, "-m", "labkit", "run", self.file, "--out", self.out, "--template", self.template]
        with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
            try:
                yield run
            finally:
                run.kill()

    def started(self):
        """The subject and the kernel's process id of each start so far."""
        lines = log.read_text(encoding="utf-8").splitlines() if (log := self.folder / "started.txt").exists() else []
        return [(line.partition(" ")[2], int(line.partition(" ")[0])) for line in lines]

    def kernel_of(self, subject, start=1):
        """Waits for that start of the subject's notebook."""
        until(lambda: [name for name, _ in self.started()].count(subject) >= start)
        return psutil.Process([pid for name, pid in self.started() if name == subject][start - 1])

    def shown(self):
        """By id, the value, or else the status."""
        table = labkit.load_results(self.out)
        return {row.id: row.value if row.status == "ok" else row.status for row in table.itertuples()}


def until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
