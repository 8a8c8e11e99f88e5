"""How often forecast intervals cover, on simulated series whose model is in our class."""

from itertools import product

import pandas as pd
from statsmodels.tsa.arima.model import ARIMA

import tsdiag
from benchmarks import study
from simulators import futures
from simulators.processes import cell_rng

SEARCHES = {
    "identify_order": tsdiag.identify_order,
    "improve": lambda y: tsdiag.improve(ARIMA(y, order=(0, 1, 1)).fit()),
}


def cover(name, n, run):
    past, future = futures.past_and_future(name, cell_rng("forecast", name, n, run), n)
    rows = []
    for label, search in SEARCHES.items():
        ahead = search(past).forecast(len(future), level=(80, 95))
        for level in (95, 80):
            inside = future.between(ahead[f"lower_{level}"], ahead[f"upper_{level}"])
            rows.append((name, n, f"{label}, {level}%", 100 * inside.mean()))
    return rows


def main():
    args = study.parser(__doc__, 30).parse_args()
    tasks = product(futures.MODELS, (36, 100, 300), range(args.series))
    rows = [row for part in study.run(cover, tasks, args.jobs) for row in part]
    frame = pd.DataFrame(rows, columns=["model", "n", "interval", "cover"])
    for by in ("model", "n"):
        study.show("Percent covered", frame.pivot_table("cover", by, "interval", sort=False))
    for label, share in frame.groupby("interval").cover.mean().items():
        low, high = (93, 98) if "95" in label else (75, 87)
        study.target(f"{label} intervals cover {low}-{high}%: {share:.1f}", low <= share <= high)


if __name__ == "__main__":
    main()
