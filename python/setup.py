"""Builds the Go program into the wheel, with ONNX Runtime and their licences."""

import os
import shutil
import subprocess
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

HERE = Path(__file__).resolve().parent


class BuildWithProgram(build_py):
    def run(self) -> None:
        super().run()
        script = HERE.parent / "scripts" / "dist.sh"
        if not script.exists() or shutil.which("go") is None:
            raise SystemExit(
                "building ersc takes the whole repository, Go 1.26 and a C compiler; "
                "without those, install a wheel that was built on a machine like this one"
            )
        folder = (HERE if self.editable_mode else Path(self.build_lib).resolve()) / "ersc" / "_bin"
        shutil.rmtree(folder, ignore_errors=True)
        # pip isolates a build by these, which would hide pip itself from the fetch of ONNX Runtime.
        isolation = ("PYTHONPATH", "PYTHONNOUSERSITE")
        environment = {name: value for name, value in os.environ.items() if name not in isolation}
        subprocess.run(["bash", script, folder], env=environment, check=True)


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


class ForThisPlatform(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(
    distclass=ForThisPlatform,
    cmdclass={"build_py": BuildWithProgram, "bdist_wheel": WheelForAnyPython},
)
