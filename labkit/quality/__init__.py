"""How far a number can be trusted: intervals, verdicts, warnings, and their wording."""
