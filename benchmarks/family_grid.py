"""How often a default report's tests reject correct and wrong models of every family."""

import pickle
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd

import tsdiag
from benchmarks import defaults, study
from simulators import families
from simulators.case import DESIGNS, LENGTHS, NOISES, Case
from simulators.processes import cell_rng
from tsdiag.adapters import to_residuals

CHUNK = 100
WRONG_LENGTHS, WRONG_SERIES = (120, 240), 100
LEAST_POWER = 70
KEYS = ["family", "design", "noise", "n"]
WITHOUT_DESIGN = (
    "markov_regression",
    "svar",
    "dynamic_factor",
    "dynamic_factor_mq",
    "robust_stl_walk",
)
# A fit takes over 0.1 s in these designs.
SLOW = {
    "arima": ["dummies"],
    "overfitted": ["dummies"],
    "without_constant": ["dummies"],
    "sarimax": ["dummies", "fourier"],
    "ets": ["dummies", "fourier"],
    "holt_winters": ["dummies"],
    "state_space_smoothing": ["trend", "dummies", "fourier"],
    "components": ["dummies", "fourier"],
    "components_ar": ["dummies", "fourier"],
    "varma": DESIGNS,
    "pmdarima": ["trend", "dummies", "fourier"],
    "statsforecast": ["dummies"],
    "arch": ["dummies"],
    "markov": DESIGNS,
    "mixed": DESIGNS,
    "mixed_slopes": DESIGNS,
    "sktime": DESIGNS,
    "mstl": ["trend", "dummies", "fourier"],
}


def cells(full):
    """Yield (family, design, noise, n). Short of `full`, noises and lengths take turns.

    Each family also meets a variance that breaks, one that grows, and t(3) noise.
    """
    for i, (family, count) in enumerate(families.FAMILIES.items()):
        designs = DESIGNS[:1] if family.__name__ in WITHOUT_DESIGN else DESIGNS
        for k, noise in enumerate(["break", "growth", "t3"]):
            yield family.__name__, designs[(i + k) % len(designs)], noise, LENGTHS[(i // 2 + k) % 2]
        for j, design in enumerate(designs):
            settings = product(NOISES, LENGTHS)
            if not full and count < 8:
                settings = [
                    (NOISES[(i + j + 2 * k + k // 2) % 4], LENGTHS[(i // 4 + j + k) % 2])
                    for k in range(count)
                ]
            yield from ((family.__name__, design, *setting) for setting in settings)


def records(cell, wrong, chunk, cache):
    """Return what tsdiag reads from a chunk of real fits. If `wrong`, `chunk` is the AR(1)."""
    family, *setting = cell
    path = cache / f"{'-'.join(map(str, cell))}-{chunk}.pickle"
    if not path.exists():
        case, found = Case(cell_rng(*cell, wrong, chunk), *setting, wrong, chunk), []
        while len(found) < (WRONG_SERIES if wrong else CHUNK):
            # There is no fit if the peer's optimiser fails, or if every count is zero.
            with suppress(np.linalg.LinAlgError, tsdiag.InfeasibleTestError):
                found.append(to_residuals(families.BY_NAME[family](case), period=case.period))
        path.write_bytes(pickle.dumps(found))
    return pickle.loads(path.read_bytes())


def simulate(cell, chunk, cache):
    rng = cell_rng("replicates", *cell, chunk)
    fits = records(cell, False, chunk, cache)
    return defaults.tally([defaults.rejections(record, cell[2], rng) for record in fits])


def tallies(tasks, args):
    parts = study.run(simulate, [(*task, args.cache) for task in tasks], args.jobs)
    table = pd.concat(parts, keys=[cell for cell, _ in tasks], names=[*KEYS, "test"])
    return table.groupby([*KEYS, "test"], sort=False).sum()


def sizes(chosen, args):
    def chunks(cell):
        is_slow = cell[1] in SLOW.get(cell[0], ())
        return -(-(args.series // 2 if is_slow else args.series) // CHUNK)

    table = tallies([(cell, i) for cell in chosen for i in range(chunks(cell))], args)
    outside = table.index[defaults.is_outside(table)].droplevel("test").unique()
    if len(outside) and not args.no_pooling:
        more = [(cell, i) for cell in outside for i in range(chunks(cell), 4 * chunks(cell))]
        table = table.add(tallies(more, args), fill_value=0).loc[table.index]
    by_family = table.groupby(["family", "test"], sort=False).sum()
    study.show("By family, its cells pooled (%)", study.wide(defaults.percent(by_family)))
    defaults.show(by_family if args.no_pooling else table)
    study.save(args.out, "family_grid", table)


def rejected(cell, ar, cache):
    fits = records(cell, True, ar, cache)
    return 100 * np.mean([tsdiag.adaptive_portmanteau(record).reject for record in fits])


def power(chosen, args):
    # An error correction model always has a lag, so it cannot leave the AR(1) out.
    pairs = list(dict.fromkeys(cell[:2] for cell in chosen if cell[0] != "uecm"))
    for n in WRONG_LENGTHS:
        tasks = [((*pair, "normal", n), args.ar, args.cache) for pair in pairs]
        index = pd.MultiIndex.from_tuples(pairs, names=KEYS[:2])
        found = pd.Series(study.run(rejected, tasks, args.jobs), index)
        title = f"An AR(1) {args.ar} left out at n = {n}, rejected by the verdict (%)"
        study.show(title, study.wide(found), 0)
        study.target(f"verdict at least {LEAST_POWER}%", found.min() >= LEAST_POWER)
        if not (pairs := list(found.index[found < LEAST_POWER])):
            break


def main():
    parser = study.parser(__doc__, 1000, cached="the fits")
    parser.add_argument("--families", nargs="+", default=[f.__name__ for f in families.available()])
    parser.add_argument("--full", action="store_true", help="every noise at every length")
    parser.add_argument("--only", choices=["size", "power"])
    parser.add_argument("--ar", type=float, default=0.5, help="what a wrong model leaves out")
    parser.add_argument(
        "--no-pooling", action="store_true", help="draw no more for any cell, and judge families"
    )
    args = parser.parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)
    chosen = [cell for cell in cells(args.full) if cell[0] in args.families]
    if args.only != "power":
        sizes(chosen, args)
    if args.only != "size":
        power(chosen, args)


if __name__ == "__main__":
    main()
