"""Fixtures for the Python tests, which run their bundles through the real Go command."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent


@pytest.fixture(scope="session")
def ersc_on_path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bin")
    subprocess.run(["go", "build", "-o", folder, "./cmd/ersc"], cwd=ROOT, check=True)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture
def ersc(ersc_on_path, tmp_path, monkeypatch):
    """Work in a fresh folder. The function returns stdout, or for a failure stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*args, code=0, cwd=None):
        done = subprocess.run(["ersc", *map(str, args)], capture_output=True, text=True, cwd=cwd)
        assert done.returncode == code, done.stderr
        return done.stderr if code else done.stdout

    return run
