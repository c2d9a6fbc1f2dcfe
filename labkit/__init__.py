"""Joint centres and axes from motion capture.

Widgets are in `labkit.steps` and figures in `labkit.figures`; importing `labkit` loads neither.
"""

from labkit._errors import LabkitError, LabkitWarning
from labkit._version import __version__
from labkit.batch.run import StudyRun, run_study
from labkit.cohort import load_results
from labkit.comparison import compare, read_reference
from labkit.fits import fit_ankle
from labkit.recordings import Trial, read_trial, write_c3d, write_trc
from labkit.study.study import Study, load_study
from labkit.study.subject import Subject
from labkit.study.visit import Visit

__all__ = [
    "LabkitError",
    "LabkitWarning",
    "Study",
    "StudyRun",
    "Subject",
    "Trial",
    "Visit",
    "__version__",
    "compare",
    "fit_ankle",
    "load_results",
    "load_study",
    "read_reference",
    "read_trial",
    "run_study",
    "write_c3d",
    "write_trc",
]
