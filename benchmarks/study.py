"""Running a simulation study in parallel, and reporting it."""

import argparse
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np


def parser(description, series, cached=None):
    """Return a parser with the options that every study has."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--series", type=int, default=series, help="simulated series a cell")
    options.add_argument("--jobs", type=int, default=os.cpu_count(), help="worker processes")
    options.add_argument("--out", type=Path, help="a folder for the full table and any charts")
    if cached:
        options.add_argument(
            "--cache", type=Path, default=Path(".benchmark-cache"), help=f"keeps {cached}"
        )
    return options


def _quietly(function, task):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*task)


def run(function, tasks, jobs):
    """Call `function` on each tuple of arguments."""
    tasks = list(tasks)
    with ProcessPoolExecutor(jobs) as pool:
        return list(pool.map(_quietly, [function] * len(tasks), tasks))


def best_times(*functions, budget=1.5, rounds=3):
    """Time the functions in turns, so that a busy spell hits them alike; keep each one's best."""
    best, started = np.full(len(functions), np.inf), time.perf_counter()
    while rounds > 0 or time.perf_counter() - started < budget:
        for i, function in enumerate(functions):
            turn = time.perf_counter()
            while (start := time.perf_counter()) - turn < 0.1:
                function()
                best[i] = min(best[i], time.perf_counter() - start)
        rounds -= 1
    return best


def show(title, frame, digits=1):
    """Print a frame as a Markdown table."""

    def cell(value):
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:.{digits}f}"
        return " ".join(map(str, value)).strip() if isinstance(value, tuple) else str(value)

    frame = frame.reset_index()
    rows = [list(frame.columns), ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    lines = ("| " + " | ".join(map(cell, row)) + " |" for row in rows)
    print(f"\n## {title}\n", *lines, sep="\n", flush=True)


def target(claim, holds):
    """Print whether a target is met."""
    print(f"{'met   ' if holds else 'MISSED'}  {claim}", flush=True)


def save(folder, name, frame=None, figure=None):
    """Write a table, a chart or both, if a folder was asked for."""
    if folder is None:
        return
    folder.mkdir(parents=True, exist_ok=True)
    if frame is not None:
        frame.to_csv(folder / f"{name}.csv", float_format="%.4g")
    if figure is not None:
        figure().savefig(folder / f"{name}.png", dpi=100, metadata={"Software": None})


def wide(series):
    """Unstack the last level, keeping both in the order of their first appearance."""
    index = series.index
    return series.unstack().reindex(index.droplevel(-1).unique(), columns=index.unique(-1))
