"""Propose a study from a folder of recordings, as `labkit new` does."""

from labkit.proposal._propose import FileRole, Proposal, propose_study
from labkit.proposal._questions import Question

__all__ = ["FileRole", "Proposal", "Question", "propose_study"]
