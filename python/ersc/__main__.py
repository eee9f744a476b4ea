"""python -m ersc runs the ersc command that this package carries."""

import os
import subprocess
import sys

from ._child import program

command = [program(), *sys.argv[1:]]
if os.name == "posix":
    os.execv(command[0], command)
sys.exit(subprocess.call(command))
