import pytest

from jupyter_lab import Notebook, chromium_page, lab_server

# On a slow machine anywidget's two seconds to start a widget run out. Here they always do.
_SLOW_START = "{ const timeout = AbortSignal.timeout; AbortSignal.timeout = ms => timeout(ms == 2000 ? 0 : ms); }"


@pytest.fixture
def address(workspace, tmp_path):
    with lab_server(workspace, tmp_path) as found:
        yield found


@pytest.fixture
def page():
    with chromium_page() as opened:
        opened.add_init_script(_SLOW_START)
        yield opened


@pytest.fixture
def open_notebook(page, address):
    def run(name):
        notebook = Notebook(page, address, name)
        notebook.run_all()
        return notebook

    return run
