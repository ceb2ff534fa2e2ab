import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("cfgm", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("cfgm")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's data, which is not part of the project."""
    folder = os.environ.get("CFGM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set CFGM_TEST_DATA to the folder of real test data")
    return Path(folder).resolve()
