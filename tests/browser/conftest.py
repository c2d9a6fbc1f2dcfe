import pytest

from jupyter_lab import Notebook, chromium_page, lab_server


@pytest.fixture
def address(workspace, tmp_path):
    with lab_server(workspace, tmp_path) as found:
        yield found


@pytest.fixture
def page():
    with chromium_page() as opened:
        yield opened


@pytest.fixture
def open_notebook(page, address):
    def run(name):
        notebook = Notebook(page, address, name)
        notebook.run_all()
        return notebook

    return run
