"""The examples in the package's docstrings run as tests, each in an empty folder."""

import os

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests already run side by side
collect_ignore_glob = ["tests/benchmarks/*", "tests/import_contracts.py"]  # these need the bench and lint extras


@pytest.fixture(autouse=True)
def _examples_start_in_an_empty_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
