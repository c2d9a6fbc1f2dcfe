"""A reference from a file, whichever kind it is."""

import warnings
from pathlib import Path

from labkit._errors import LabkitError, LabkitWarning, about, listed
from labkit._files import PathLike, decode, read_bytes
from labkit.comparison._contents import Contents
from labkit.comparison._gcd import is_gcd, read_gcd
from labkit.comparison._table import read_table
from labkit.comparison.reference import Reference
from labkit.recordings.xlsx import is_workbook, read_sheets

REFERENCE_SUFFIXES = (".gcd", ".csv", ".tsv", ".txt", ".xlsx")
_NO_CURVES = (
    "no heading names a curve with numbers below it. A table needs a column headed percent, and for each curve two "
    "columns such as 'knee flexion mean' and 'knee flexion SD'."
)


def read_reference(path: PathLike) -> Reference:
    """Read the means and SDs of a reference population from a GCD file, or from a table in CSV or XLSX.

    Parameters
    ----------
    path : path
        A table has the per cent of the cycle, and a mean and an SD for each curve: in a pair of columns, in a pair of
        rows, or as the columns `quantity`, `percent`, `mean` and `sd`. Curves go by labkit's names, by their labels
        or by their GCD names, in any letter case. A heading that is not understood gives a `LabkitWarning`.

    Returns
    -------
    Reference
        Its curves have 101 points, by linear interpolation, in labkit's names, units and signs.

    Examples
    --------
    >>> import pathlib, labkit
    >>> rows = "".join(f"{percent};{percent / 2};4.5\\n" for percent in range(0, 101, 2))
    >>> _ = pathlib.Path("norms.csv").write_text("Percent;Knee flexion mean;Knee flexion SD\\n" + rows)
    >>> knee = labkit.read_reference("norms.csv").curves["knee_flexion_deg"]
    >>> float(knee.mean[71]), float(knee.sd[71])
    (35.5, 4.5)
    """
    file = Path(path).expanduser()
    with about(path):
        contents = _contents(read_bytes(file))
        curves = contents.curves()
        if not curves:
            raise LabkitError(_NO_CURVES)
    notes = []
    if contents.unread:
        unread = listed(f"'{text}'" for text in dict.fromkeys(contents.unread))
        notes.append(f"{file.name}: these headings name no curve that labkit has, and are left out: {unread}.")
        warnings.warn(notes[0], LabkitWarning, stacklevel=2)
    return Reference(
        name=file.name,
        curves=curves,
        values=contents.values,
        activity=contents.facts.get("activity", "").casefold() or None,
        model=contents.facts.get("model"),
        notes=tuple(notes),
        recordings=frozenset(contents.facts.get("recordings", "").casefold().split()),
    )


def _contents(content: bytes) -> Contents:
    contents = Contents()
    if is_workbook(content):
        for title, text in read_sheets(content).items():
            with about(f"sheet '{title}'"):
                read_table(text, contents, title)
    elif is_gcd(text := decode(content)):
        contents = read_gcd(text)
    else:
        read_table(text, contents)
    return contents
