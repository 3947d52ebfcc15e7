import gc
import signal

import pytest

import conicarray

# A run started in the background inherits an ignored SIGINT, and several tests send one.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True, scope="module")
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CONICARRAY_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_sessionstart(session):
    """Otherwise every worker would compile every kernel, and commands would say that they are compiling."""
    if not hasattr(session.config, "workerinput") and not session.config.option.collectonly:
        conicarray.warm_up()


def pytest_collection_finish():
    """The collector need not walk thousands of tests and every library again and again."""
    gc.freeze()
