"""Run one job's notebook through papermill. It changes the working directory, so only workers import this."""

import contextlib
import json
import os
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any, ClassVar

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from papermill.engines import NBClientEngine, papermill_engines
from traitlets.config import Config

from labkit.batch.jobs import Job, read_template
from labkit.batch.processes import kill_descendants
from labkit.batch.report import notebook_report


class _OwnKernel(AsyncKernelManager):
    """This Python, wherever the user's own 'python3' kernel points."""

    @property
    def kernel_spec(self) -> KernelSpec:
        # Figures and imports make many small objects, and Python would spend a sixth of a visit's time looking at them.
        collect_seldom = "--IPKernelApp.exec_lines=__import__('gc').set_threshold(50000)"
        return KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", collect_seldom])


class _Engine(NBClientEngine):
    """Keeps hold of the notebook, which papermill does not write out when the kernel dies."""

    running: ClassVar[list[Any]] = []

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> Any:
        cls.running[:] = [nb_man.nb]
        return super().execute_managed_notebook(nb_man, kernel_name, **options)


papermill_engines.register("labkit", _Engine)


def execute(job: Job, scratch: Path, timeout_s: float | None) -> str | None:
    """Write the executed notebook, its report and whatever it makes into `scratch`. Returns the cause if it failed."""
    file, name = scratch / f"{job.name}.ipynb", job.template.name
    template = nbformat.reads(json.dumps(read_template(job.template)), as_version=4)
    late = threading.Event()

    def stop() -> None:
        late.set()
        kill_descendants(os.getpid())

    clock = threading.Timer(min(timeout_s or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), stop)
    clock.start()
    _Engine.running.clear()
    error = None
    try:
        notebook = _papermill(template, file, job)
    except papermill.PapermillExecutionError as failure:
        ours = failure.ename in ("LabkitError", "UnknownNameError")
        error = failure.evalue if ours else f"{name} stopped with {failure.ename}: {failure.evalue}"
        notebook = nbformat.read(file, as_version=4)
    except Exception as failure:  # the other subjects must still run
        if late.is_set():
            error = f"{name} was stopped at the time limit of {timeout_s:g} s. If it needs longer, raise --timeout."
        elif isinstance(failure, DeadKernelError):
            error = f"the kernel died in {name}. It may have run out of memory; try fewer --jobs."
        else:
            error = f"{name} could not be run: {type(failure).__name__}: {failure}"
        notebook = _marked(_Engine.running[0] if _Engine.running else template, error)
        nbformat.write(notebook, file)
    finally:
        clock.cancel()
        kill_descendants(os.getpid())
    report = file.with_suffix(".html")
    if not (job.limbs and job.own_template is None and report.exists()):  # the shipped visit writes its own
        report.write_text(notebook_report(notebook, f"{job.subject}: {job.name}", error), encoding="utf-8")
    return error


def _papermill(template: Any, file: Path, job: Job) -> Any:
    with tempfile.TemporaryDirectory() as sockets:
        # Local sockets cannot collide as ports do when kernels start together, but their paths must be short.
        local = os.name == "posix" and len(os.fsencode(sockets)) < 80
        return papermill.execute_notebook(
            template,
            str(file).replace("{", "{{").replace("}", "}}"),  # papermill fills parameters into braces
            parameters={"study_file": str(job.study), "subject_id": job.subject, "output_dir": str(file.parent)},
            engine_name="labkit",
            kernel_name="python3",
            language="python",
            cwd=job.study.parent,
            progress_bar=False,
            request_save_on_cell_execute=False,
            kernel_manager_class=_OwnKernel,
            start_timeout=300,
            skip_cells_with_tag="interactive" if job.limbs else "skip-execution",
            config=Config(KernelManager={"transport": "ipc", "ip": str(Path(sockets) / "kernel")} if local else {}),
        )


def _marked(notebook: Any, error: str) -> Any:
    """The notebook with the error under the cell that was running."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    started = [cell for cell in code if cell.metadata.get("papermill", {}).get("start_time")]
    with contextlib.suppress(IndexError):
        cell = (started or code[:1])[-1]
        cell.outputs.append(nbformat.v4.new_output("error", ename="LabkitError", evalue=error, traceback=[error]))
    return notebook
