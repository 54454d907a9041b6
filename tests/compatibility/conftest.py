"""The first release, taken from git, and a way to run its library."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

COMMIT = "68aab14"


class Release:
    def __init__(self, root):
        self.root = root

    def python(self, *arguments, cwd=None):
        """Run Python with the release's library in place of today's, and return what it prints."""
        environment = os.environ | {"PYTHONPATH": str(self.root / "lib"), "PYTHONUTF8": "1"}
        line = [sys.executable, *arguments]
        done = subprocess.run(line, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", COMMIT], cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history lacks commit {COMMIT}")
    root = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(root, filter="data")
    found = Release(root)
    assert found.python("-c", "import trophic; print(trophic.__file__)").startswith(str(root))
    return found
