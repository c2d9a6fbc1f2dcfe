"""Take results elsewhere: trials with the fitted points added, angles, and an OpenSim model with the fitted joints."""

from labkit.export._report import Export, JointChange
from labkit.export.subject import export_subject
from labkit.export.visit import export_visit

__all__ = ["Export", "JointChange", "export_subject", "export_visit"]
