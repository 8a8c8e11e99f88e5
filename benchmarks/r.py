"""Running R, where it is installed, as a peer."""

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np


@functools.cache
def available():
    """Tell whether R and its forecast package are there."""
    if shutil.which("Rscript") is None:
        return False
    probe = subprocess.run(["Rscript", "-e", "library(forecast)"], capture_output=True)
    return probe.returncode == 0


def evaluate(code, data):
    """Run `code` with the rows of `data` as the matrix `y`; return the numbers it evaluates to."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "y.csv")
        np.savetxt(path, np.atleast_2d(data), delimiter=",")
        script = Path(folder, "peer.R")
        script.write_text(
            "suppressMessages(library(forecast))\n"
            f'y <- matrix(scan("{path.as_posix()}", sep = ",", quiet = TRUE), '
            f"nrow = {len(np.atleast_2d(data))}, byrow = TRUE)\n"
            f"cat(suppressWarnings({{{code}}}))\n"
        )
        output = subprocess.run(["Rscript", script], capture_output=True, text=True, check=True)
    return np.array(output.stdout.split(), dtype=float)
