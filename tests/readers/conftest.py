import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file of the given name, and give its path."""

    def write(content, name="counts.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
