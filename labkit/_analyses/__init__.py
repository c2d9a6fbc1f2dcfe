"""From a subject's settings to a result. An analysis is listed here and has a table in the settings."""

from labkit._analyses import ankle, functional, hip_knee, virtual_frame
from labkit._analyses.analysis import Analysis
from labkit._errors import LabkitError, suggest

ANALYSES = {
    analysis.name: analysis
    for analysis in [ankle.ANALYSIS, functional.ANALYSIS, hip_knee.ANALYSIS, virtual_frame.ANALYSIS]
}


def analysis_named(name: str) -> Analysis:
    if name not in ANALYSES:
        raise LabkitError(f"there is no analysis '{name}'. {suggest(name, ANALYSES)}")
    return ANALYSES[name]
