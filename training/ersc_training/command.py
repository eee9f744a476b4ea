"""The ersc command, which holds the embedded bundles and knows how to check a bundle."""

import shutil
import subprocess
import sys
from pathlib import Path


def export_embedded(name: str, folder: Path) -> None:
    """Write the embedded bundle of this name into a new folder."""
    if not shutil.which("ersc"):
        raise ValueError(
            f"{name} is not a folder, and the ersc command, which holds the embedded bundles, is "
            f"not on the PATH; install it, or in a clone pass --from models/bundles/{name}"
        )
    done = subprocess.run(
        ["ersc", "models", "export", name, folder], capture_output=True, text=True
    )
    if done.returncode:
        raise ValueError(f"--from {name}: {done.stderr.strip().removeprefix('ersc: ')}")


def check_bundle(folder: Path) -> bool:
    """Print the bundle's check, and return False if it fails."""
    if not shutil.which("ersc"):
        print(f"ersc is not on the PATH; install it, and run: ersc models check {folder}",
              file=sys.stderr)  # fmt: skip
        return True
    print(f"ersc models check {folder}", file=sys.stderr)
    done = subprocess.run(
        ["ersc", "models", "check", "--", folder],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    print(done.stdout, end="", file=sys.stderr)
    return done.returncode == 0
