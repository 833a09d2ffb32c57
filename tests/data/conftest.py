import pytest

import termzoo as tz


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tz.data.read(tmp_path / "file", **options)

    return read
