"""Libraries that users have beside skdcp. The "companions" extra installs them."""

import importlib
import os
from importlib.util import find_spec

import pytest
import sklearn


@pytest.fixture
def library():
    """Import a module. Without it the test is skipped, unless SKDCP_REQUIRE_ALL=1."""

    def load(name):
        if not find_spec(name.partition(".")[0]):
            stop = pytest.fail if os.environ.get("SKDCP_REQUIRE_ALL") == "1" else pytest.skip
            stop(f'{name} needs the "companions" extra')
        return importlib.import_module(name)

    return load


@pytest.fixture(params=[False, True], ids=["unrouted", "routed"])
def either_routing(request):
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield
