"""How often `improve` reaches the true model from a wrong start, and how long it takes."""

import time

import pandas as pd

import tsdiag
from benchmarks import study
from simulators import starts
from simulators.processes import cell_rng

N = 240


def timed(function, *arguments):
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def fit_again(results):
    """Fit the final model as a user would, from statsmodels' own start."""
    model = results.model
    if hasattr(model, "clone"):
        exog = getattr(model, "_input_exog", model.data.orig_exog)
        return model.clone(model.data.orig_endog, exog).fit()
    return model.fit()


def simulate(name, series):
    pair = (starts.DESIGN | starts.UNSEEN)[name]
    rng, rows = cell_rng("improve", name), []
    for _ in range(series):
        data = starts.drawn(pair, rng, N)
        better, seconds = timed(tsdiag.improve, pair.start(*data))
        right = starts.true_fit(pair.truth, *data)
        rates = (
            starts.is_true(better, pair.truth),
            better.adequate,
            tsdiag.improve(right).results is right,
        )
        rows.append(
            (name, *(100.0 * rate for rate in rates), seconds, timed(fit_again, better.results)[1])
        )
    return rows


def main():
    parser = study.parser(__doc__, 30)
    parser.add_argument("--design", action="store_true", help="run the pairs it was tuned on")
    args = parser.parse_args()
    pairs = starts.DESIGN if args.design else starts.UNSEEN
    runs = study.run(simulate, [(name, args.series) for name in pairs], args.jobs)
    columns = ["pair", "true", "adequate", "left alone", "seconds", "fit"]
    rows = pd.DataFrame([row for run in runs for row in run], columns=columns)
    table = rows.groupby("pair", sort=False).mean()
    table.loc["All"] = total = table.mean()
    table["fits"] = table.pop("seconds") / table.pop("fit")
    study.show(f"Percent of {args.series} series, and the time in statsmodels fits", table)
    study.save(args.out, "improve", table)
    study.target(f"the true structure, at least 80%: {total.true:.1f}", total.true >= 80)
    study.target(f"an adequate model, at least 90%: {total.adequate:.1f}", total.adequate >= 90)
    alone = total["left alone"]
    study.target(f"a correct start left alone, at least 90%: {alone:.1f}", alone >= 90)


if __name__ == "__main__":
    main()
