import json
import os
import subprocess
import sys

import pytest

from recordings.exports import EXPORTS
from support import ROOT

REFUSALS = {
    "c3d points": "5,001 markers and bodies, and the limit is 5,000",
    "ndi points": "5,001 markers and bodies, and the limit is 5,000",
    "ndi frames": "5,000,001 frames, and the limit is 5,000,000",
    "ndi claim": "Trial of 12 frames",
    "text claim": "Trial of 12 frames",
    "text frames": "more lines than the limit of 5,000,000",
    "text points": "5,001 markers and bodies, and the limit is 5,000",
    "text columns": "more columns than the limit",
    "short rows": "far shorter than the list of markers",
    "xlsx packing": "unpacks to 29 MB",
    "xlsx claim": "claims more rows or columns than Excel has",
    "xlsx full claim": "Trial of 12 frames",
    "xlsx far row": "spans far more cells than the file holds",
    "xlsx far cells": "spans far more cells than the file holds",
}


def in_a_capped_process(*arguments):
    path = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    done = subprocess.run(
        [sys.executable, "-m", "recordings.damaging", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def oversized():
    return in_a_capped_process("oversized")


def test_damage_gives_a_trial_or_a_clear_error():
    outcomes = in_a_capped_process("damage", 150, 0)
    expected = {name: {"Trial", "LabkitError"} for name in [*EXPORTS, "xlsx sheet"]}
    assert {name: set(counts) for name, counts in outcomes.items()} == expected


@pytest.mark.parametrize("name", REFUSALS)
def test_sizes_and_claims_cost_no_memory(oversized, name):
    assert REFUSALS[name] in oversized[name]
