"""The package works outside the checkout. The environments borrow this one's dependencies, to stay quick."""

import json
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from support import ROOT, writable_copy


def call(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def repository_copy(folder):
    listed = call("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines()
    for name in (name for name in listed if (ROOT / name).is_file()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    call("git", "init", "-q", cwd=folder)
    call("git", "add", "-A", cwd=folder)
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "copy", cwd=folder)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_commands_work(tmp_path, shared, source):
    copy = repository_copy(tmp_path / "copy")
    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", cwd=copy)
    package = next((tmp_path / "dist").glob("*.whl")) if source == "wheel" else f"git+{copy.as_uri()}"
    venv.create(tmp_path / "env")
    programs = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    call(sys.executable, "-m", "pip", "--python", programs / "python", "install", "--no-deps", package, cwd=tmp_path)
    shutil.rmtree(copy)
    libraries = Path(
        call(programs / "python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))", cwd=tmp_path)
    )
    (libraries / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    shutil.copytree(Path(sys.prefix) / "share/jupyter/nbconvert", tmp_path / "env/share/jupyter/nbconvert")

    where = call(programs / "python", "-c", "import labkit, labkit_widgets as w; print(labkit, w)", cwd=tmp_path)
    assert where.count(str(tmp_path)) == 2
    assert (tmp_path / "env/etc/jupyter/jupyter_server_config.d/labkit.json").is_file()
    call(programs / "labkit", "init", "work", cwd=tmp_path)
    call(programs / "labkit", "run", "work/study.toml", "--out", "out", "--subject", "S01", cwd=tmp_path)
    stored = json.loads((tmp_path / "out/S01/ankle.json").read_text())
    assert stored["values"]["subtalar_inclination_deg"]["value"] == pytest.approx(41, abs=1)
    folder = writable_copy(shared / "recordings/labs/child-walk/HC002D", tmp_path / "child")
    call(programs / "labkit", "new", ".", cwd=folder)
    for command in ("run", "export"):
        call(programs / "labkit", command, "study.toml", "--out", "out", cwd=folder)
    walk = json.loads((folder / "out/child-R/movement-walking_straight.json").read_text())["values"]
    assert 0.5 < walk["peak_talocrural_moment_nm_kg"]["value"] < 2
    assert list((folder / "out/child/export/opensim").glob("*_grf.mot"))
