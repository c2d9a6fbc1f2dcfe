"""Download public recordings, pinned by commit and checksum."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

import tomlkit

from labkit import _markup
from labkit._errors import LabkitError, suggest
from labkit._files import PathLike, write_atomically
from labkit.proposal import propose_study

_PUBLIC = "https://raw.githubusercontent.com"
_TIMEOUT_S = 30


@dataclass(frozen=True)
class Recordings:
    """A downloaded set. In a notebook it shows its credit and licence."""

    study_file: Path
    credit: str

    def _repr_html_(self) -> str:
        return str(_markup.block(_markup.message(self.credit), _markup.paragraph(f"Study file: {self.study_file}")))


def catalogue() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def fetch_recordings(name: str, folder: PathLike = "real", *, mirror: str = _PUBLIC) -> Recordings:
    """Download 'vicon-both-legs', 'qualisys-hip-knee', 'probe-arm' or 'child-walk' into `folder/<name>`.

    It comes with a study file. Files that are there with the right checksum are kept, and so is the study file.
    `mirror` is the address of a server that has the files under `<owner>/<repository>/<commit>/<path>`.
    """
    known = catalogue()
    if name not in known:
        raise LabkitError(f"there are no recordings named '{name}'. {suggest(name, known)}")
    if not mirror.startswith(("http://", "https://")):
        raise LabkitError(f"a mirror's address must start with http:// or https://, not '{mirror}'.")
    source, home = known[name], Path(folder) / name
    for path, checksum in source["files"].items():
        place = quote("/".join([source["repository"], source["commit"], source["folder"], path]))
        own_name = PurePosixPath(path).name if "subjects" in source else path
        _download(f"{mirror.rstrip('/')}/{place}", checksum, home / own_name)
    credit = (
        f"{source['credit']}. Licence: {source['licence']}. "
        f"Source and licence text: https://github.com/{source['repository']}/tree/{source['commit']}"
    )
    if not os.path.lexists(study := home / "study.toml"):
        if "subjects" in source:
            text = "format_version = 1\n\n" + tomlkit.dumps({"subjects": source["subjects"]})
        else:
            text = propose_study(home).write().read_text(encoding="utf-8")
        write_atomically(study, f"# {credit}\n{text}")
    return Recordings(study, credit)


def _download(address: str, checksum: str, target: Path) -> None:
    try:
        import pooch
    except ImportError:
        raise LabkitError("downloading needs the package pooch. Install it with: pip install pooch") from None
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")  # a notebook shows its notes on each file in red
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_S)
        pooch.retrieve(address, f"sha256:{checksum}", target.name, target.parent, downloader=downloader)
    except OSError as error:
        raise LabkitError(
            f"{address} could not be fetched into {target.parent} ({error}). Check the connection."
        ) from None
    except ValueError:
        raise LabkitError(
            f"{address} does not have the pinned checksum, so it was not kept. Check the mirror."
        ) from None
    finally:
        logger.setLevel(level)
