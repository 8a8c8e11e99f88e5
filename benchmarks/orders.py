"""How often identify_order finds the exact order, beside R's auto.arima on the same series."""

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

import tsdiag
from benchmarks import r, study
from simulators import processes
from simulators.orders import CORPUS
from simulators.processes import cell_rng

EXHAUSTIVE = (
    'ic = "bic", stepwise = FALSE, approximation = FALSE, max.p = 3, max.q = 3, max.order = 6'
)
R_SEARCHES = {
    "R exhaustive, d given": f"d = 0, {EXHAUSTIVE}",
    "R exhaustive, d chosen": EXHAUSTIVE,
    "R defaults, d given": "d = 0",
}


def simulate(ar, ma, n, count, with_r, cache):
    series = processes.arma(cell_rng("orders", ar, ma, n), n, ar, ma, count=count)
    found = {
        "tsdiag, d given": [tsdiag.identify_order(y, d=0).order for y in series],
        "tsdiag, d chosen": [tsdiag.identify_order(y).order for y in series],
    }
    # R takes a second a series at n = 500, so there it runs only its strongest search.
    searches = list(R_SEARCHES.items())[: 1 if n > 100 else None]
    for name, options in searches if with_r else ():
        code = f"apply(y, 1, function(x) arimaorder(auto.arima(x, {options})))"
        path = cache / f"{name}-{ar}-{ma}-{n}-{count}.npy"
        if not path.exists():
            np.save(path, r.evaluate(code, series).reshape(-1, 3))
        found[name] = np.load(path)
    truth = (len(ar), 0, len(ma))
    hits = {
        name: 100 * np.all(np.equal(orders, truth), axis=1).mean() for name, orders in found.items()
    }
    return {"n": n, "model": f"{ar}; {ma}", **hits}


def airline(chunk, count):
    series = processes.airline(cell_rng("orders", "airline", chunk), count=count)
    selections = (tsdiag.identify_order(y, period=12) for y in series)
    return Counter((s.order, s.seasonal_order) for s in selections)


def main():
    parser = study.parser(__doc__, 100, cached="the orders that R found")
    parser.add_argument("--no-r", action="store_true", help="skip R, which takes most of the time")
    args = parser.parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)
    with_r = r.available() and not args.no_r
    tasks = [
        (*model, n, args.series, with_r, args.cache) for n, model in product((100, 500), CORPUS)
    ]
    frame = pd.DataFrame(study.run(simulate, tasks, args.jobs)).set_index(["n", "model"])
    study.show("Exact order found (%), by model", frame, 0)
    means = frame.groupby("n").mean()
    study.show("Exact order found (%)", means.T.rename_axis("search"))
    for setting in ("given", "chosen") if with_r else ():
        peer = means[f"R exhaustive, d {setting}"].fillna(means["R exhaustive, d given"])
        lead = means[f"tsdiag, d {setting}"] - peer
        study.target(
            f"with d {setting}, within 2 points of R's exhaustive search", lead.min() >= -2
        )

    counts = sum(
        study.run(airline, [(i, -(-args.series // 2)) for i in range(2)], args.jobs), Counter()
    )
    shares = {f"{a}{b}": 100 * hits / counts.total() for (a, b), hits in counts.most_common(5)}
    study.show("Airline series, n = 144", pd.Series(shares, name="%").rename_axis("order"), 0)
    study.target("the airline order in 60% or more", shares["(0, 1, 1)(0, 1, 1, 12)"] >= 60)
    study.save(args.out, "orders", frame)


if __name__ == "__main__":
    main()
