"""Running X-13ARIMA-SEATS, where it is on the path, as a peer. conda-forge has it as x13as."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

PROGRAM = shutil.which("x13as_ascii") or shutil.which("x13as")


def _run(values, period, start, specs, suffix):
    """Return the text of one of its output files, or "" if it failed."""
    data = "\n".join(map(str, values))
    with tempfile.TemporaryDirectory() as folder:
        series = f"series{{period={period} start={start} data=(\n{data})}}"
        Path(folder, "y.spc").write_text(f"{series}\n{specs}\n")
        subprocess.run([PROGRAM, "y", "-s"], cwd=folder, capture_output=True, check=False)
        path = Path(folder, f"y.{suffix}")
        return path.read_text() if path.exists() else ""


def forecast(values, period, steps):
    """Return the forecast and its 95% limits, with an automatic transform, model and outliers."""
    specs = (
        f"transform{{function=auto}} automdl{{}} outlier{{}}\nforecast{{maxlead={steps} save=fct}}"
    )
    lines = _run(values, period, "1901.1" if period > 1 else 1901, specs, "fct").splitlines()[2:]
    rows = [line.split()[1:] for line in lines]
    return np.array(rows, dtype=float).T if rows else np.full((3, steps), np.nan)


def calendar_tests(y):
    """Return by how far trading days, and Easter, lower the AICC of the airline model of the log.

    `aictest` takes an effect if that is positive. Its trading days include the leap year.
    """
    specs = (
        "transform{function=log} arima{model=(0 1 1)(0 1 1)}\n"
        "regression{aictest=(td easter)} outlier{}"
    )
    text = _run(y.tolist(), 12, f"{y.index[0].year}.{y.index[0].month}", specs, "udg")
    gains = (re.search(rf"aictest\.diff\.{test}:\s+(\S+)", text) for test in ("td", "e"))
    return tuple(float(gain[1]) for gain in gains)
