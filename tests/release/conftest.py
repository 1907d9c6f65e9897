import shutil
from pathlib import Path

import pytest


@pytest.fixture
def frozen(tmp_path, monkeypatch):
    """A copy of the release's files, as the current folder."""
    folder = shutil.copytree(Path(__file__).parent / "frozen", tmp_path / "frozen")
    monkeypatch.chdir(folder)
    return folder
