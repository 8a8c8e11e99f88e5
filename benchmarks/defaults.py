"""The size of every default result of a report, for the size grid and the family grid."""

import numpy as np
import pandas as pd

import tsdiag
from benchmarks import study
from simulators.processes import HETEROSKEDASTIC

# The range, in percent, for each kind of result. Tests on squares are read at the 1% level.
LINEAR, ON_SQUARES = (2.5, 7.5), (0.0, 2.0)
SQUARES = ["mcleod_li", "mixed_portmanteau"]
CONSERVATIVE = ["box_pierce"]  # by its published definition


def rejections(data, noise, rng, resamples=199):
    """Return whether each result of the default report rejects; for "all lags", the share.

    Few replicates leave the level as it is, and would only cost power.
    """
    report = tsdiag.test_autocorr(data, rng=rng, n_resamples=resamples)
    pvalues = {"verdict": report.pvalue} | {name: report[name].pvalue for name in report}
    found = {}
    for name, pvalue in pvalues.items():
        if np.ndim(pvalue):
            found[f"{name}, lag 1"] = pvalue[0] <= 0.05
            found[f"{name}, all lags"] = np.mean(pvalue <= 0.05)
        elif np.isnan(pvalue) or name == "li_mak":
            continue
        elif name not in SQUARES:
            found[name] = pvalue <= 0.05
        elif noise not in HETEROSKEDASTIC:  # which is what those tests look for
            found[name] = pvalue <= 0.01
    return found


def tally(rows):
    """Return the rejections and the number of series, for each result."""
    return pd.DataFrame(rows, dtype=float).agg(["sum", "count"]).T.rename_axis("test")


def percent(tallies):
    return 100 * tallies["sum"] / tallies["count"]


def is_outside(tallies):
    """Tell for each cell and result whether its size is out of range."""
    tests = tallies.index.get_level_values("test")
    low, high = np.where(tests.isin(SQUARES)[:, None], ON_SQUARES, LINEAR).T
    return ~percent(tallies).between(np.where(tests.isin(CONSERVATIVE), 0, low), high)


def span(values):
    return "-".join(dict.fromkeys(f"{x:.1f}" for x in (values.min(), values.max())))


def show(tallies):
    """Print each result's range over the cells, and the cells that are out of range."""
    sizes, outside = percent(tallies), is_outside(tallies)
    by_test = sizes.groupby("test", sort=False)
    summary = pd.DataFrame(
        {
            "cells": by_test.size().astype(str),
            "mean": by_test.mean(),
            "range": by_test.agg(span),
            "outside": outside.groupby("test", sort=False).sum().astype(str),
        }
    )
    study.show("Correct models rejected (%), at 5%; tests on squares at 1%", summary)
    series = tallies["count"].astype(int).astype(str)
    study.show("Out of range", pd.DataFrame({"size": sizes, "series": series})[outside])
    study.target(
        f"{len(sizes)} sizes within {LINEAR}, or {ON_SQUARES} on squares", not outside.any()
    )
