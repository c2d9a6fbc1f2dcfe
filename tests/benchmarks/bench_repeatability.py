"""How much calibration narrows the difference between two visits of one person, for each gait curve."""

import os
import tempfile
from pathlib import Path

import repeat_visits


def main():
    seeds = range(2000, 2000 + int(os.environ.get("LABKIT_SUBJECTS", 20)))
    with tempfile.TemporaryDirectory() as scratch:
        table = repeat_visits.between_visits(Path(scratch), seeds)
    print("RMS difference between two visits:", ", ".join(table))
    for curve in table["landmarks"]:
        digits = 1 if curve.endswith("_deg") else 3
        print(f"  {curve:<32}", *(f"{column[curve]:8.{digits}f}" for column in table.values()))
