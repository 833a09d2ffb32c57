import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def research_data():
    folder = os.environ.get("TERMZOO_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the papers' data are not bundled: point TERMZOO_DATA at them")
    return Path(folder)
