import pytest

from rapkit import load


@pytest.fixture
def read(tmp_path):
    """Load a table that is written on one line, with " | " between its rows."""

    def read(text, **options):
        (tmp_path / "p.csv").write_text(text.replace(" | ", "\n"), "utf-8")
        return load(tmp_path / "p.csv", **options)

    return read
