"""What keeps the suite quick: no threads or processes that a test does not ask for, and the longest files first."""

import gc
import os
import pickle
import tempfile
from concurrent.futures import Executor, Future

import cloudpickle
import pytest

# The test runner keeps every core busy, so threads within a fit would only add work. Tests of threads ask for them.
os.environ.setdefault("GMACS_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# With `--dist loadfile`, a long file that started last would run on alone. The others keep their order.
LONGEST_FIRST = (
    "examples/test_tmb.py",
    "docs/test_manual.py",
    "estimation/test_marginal.py",
    "state_space/test_fits.py",
    "formats/admb/test_stocks.py",
    "formats/admb/outputs/test_against_admb.py",
    "management/test_generated_stocks.py",
    "formats/native/test_writer.py",
    "cli/test_admb_mode.py",
    "cli/test_commands.py",
    "analyses/test_runner.py",
    "test_random_models.py",
    "test_hard_input.py",
    "report/test_documents.py",
    "report/test_browser.py",
    "report/test_analyses.py",
)


def pytest_configure(config):
    config.option.loadscopereorder = False  # or xdist starts with the files that have the most tests
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["GMACS_TEST_FITS"] = folder.name


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    places = {f"tests/{name}": place for place, name in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: places.get(item.nodeid.partition("::")[0], len(places)))


def pytest_collection_finish():
    # As in the command: at the usual threshold, Python keeps searching the imported libraries for garbage.
    gc.freeze()
    gc.set_threshold(200_000)


class AsIfSent(Executor):
    """Runs each job in this process, but from its pickle, as a worker would get it."""

    def submit(self, function, /, *arguments):
        function, arguments = pickle.loads(cloudpickle.dumps((function, arguments)))
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.fixture(scope="session", autouse=True)
def workers_only_when_asked_for():
    """Starting a pool costs more than most tests' jobs do. A test that gives `workers` or `executor` gets its own."""
    from gmacs.analyses.runner import Runner

    usual = Runner.__init__

    def start(runner, store, executor=None, workers=None):
        usual(runner, store, AsIfSent() if executor is None and workers is None else executor, workers)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Runner, "__init__", start)
        yield
