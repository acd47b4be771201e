import pytest
from file_helpers import saved, series


@pytest.fixture
def read(tmp_path):
    """The values of a series in a file with this content."""
    return lambda content, **options: series(saved(tmp_path, content), **options).values.tolist()
