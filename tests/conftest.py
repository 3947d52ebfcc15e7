import signal

import pytest

# A run started in the background inherits an ignored SIGINT, and several tests send one.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True, scope="module")
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CONICARRAY_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
