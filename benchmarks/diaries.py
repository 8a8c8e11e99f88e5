"""The group estimate of `estimate_ar1` on simulated diary studies with a fifth missing."""

from itertools import product

import numpy as np
import pandas as pd
from statsmodels.tsa.arima.model import ARIMA

import tsdiag
from benchmarks import study
from simulators import diaries
from simulators.processes import cell_rng

COLUMNS = {"id_col": "person", "time_col": "t", "value_col": "mood"}
SIZES = [(20, 20), (80, 40), (200, 100)]


def one_study(size, is_rated, mean, run):
    rng = cell_rng("diary", size, is_rated, mean, run)
    frame, phi = diaries.diary(rng, *size, mean, is_rated=is_rated)
    result = tsdiag.estimate_ar1(frame, **COLUMNS)
    group, truth = result.group, diaries.population_mean(mean, is_rated=is_rated)
    return {
        "study": "{} people of {}".format(*size) + ", five points" * is_rated,
        "mean": mean,
        "bias": group.phi - truth,
        "cover": group.interval[0] <= truth <= group.interval[1],
        "squared error, separate": np.nanmean((result.phi - phi) ** 2),
        "shrunken": np.nanmean((group.shrunken - phi) ** 2),
    }


def main():
    args = study.parser(__doc__, 150).parse_args()
    tasks = product(SIZES, (False, True), (0.1, 0.5), range(args.series))
    frame = pd.DataFrame(study.run(one_study, tasks, args.jobs))
    table = frame.groupby(["study", "mean"], sort=False).mean()
    study.show("By the mean of φ", table, 3)
    study.target("a bias within 0.02", (table.bias.abs() <= 0.02).all())
    pooled = frame.groupby("study").cover.mean()
    claim = f"cover of 92-97%: {100 * pooled.min():.1f} to {100 * pooled.max():.1f}"
    study.target(claim, pooled.between(0.92, 0.97).all())
    study.target("shrinking helps", (table.shrunken < table["squared error, separate"]).all())

    frame = diaries.diary(cell_rng("diary speed"), 1000, 60)[0]
    series = [own.set_index("t").mood.reindex(range(60)) for _, own in frame.groupby("person")][:20]
    ours, theirs = study.best_times(
        lambda: tsdiag.estimate_ar1(frame, **COLUMNS).group,
        lambda: [ARIMA(y.to_numpy(), order=(1, 0, 0)).fit() for y in series],
    )
    fits = len(series) * ours / theirs
    study.target(f"1,000 people in the time of at most 100 fits: {fits:.0f}", fits <= 100)


if __name__ == "__main__":
    main()
