"""Release 7c4fc6f, which is the baseline of the optimiser."""

import json
import os
import shutil
import subprocess
import sys

from tests.support import ROOT

RELEASE = "7c4fc6f"


def unpack(folder):
    subprocess.run(["git", "archive", RELEASE, "-o", f"{folder}.zip"], cwd=ROOT, check=True)
    shutil.unpack_archive(f"{folder}.zip", folder)
    return folder


def run(checkout, program, *arguments):
    """Run a program on a checkout's code, in a process of its own. Its last line is JSON."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    printed = subprocess.check_output(command, cwd=checkout, env=environment)
    return json.loads(printed.splitlines()[-1])
