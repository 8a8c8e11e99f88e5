"""How often the default verdict and its rivals reject wrong models, and right ones."""

import numpy as np
import pandas as pd

import tsdiag
from benchmarks import study
from simulators.alternatives import ALTERNATIVES, DESIGNED_ON, NULLS, draw, polynomial, shocks
from simulators.processes import BURN, cell_rng

RIVALS = {"Ljung-Box": "ljung_box", "D*": "pena_rodriguez", "automatic": "auto_portmanteau"}
LEAST_POWER = 74


def simulate(name, count, rivals):
    rng, setting = cell_rng("power", name), (ALTERNATIVES | NULLS)[name]
    if setting.period or setting.outliers or setting.extra:
        return one_by_one(rng, setting, count, rivals).rename(name)
    tests = {"verdict": "verdict"}
    if rivals:
        tests |= {"textbook": tsdiag.LjungBox(method="chi2"), **RIVALS}
    table = tsdiag.simulate_power(
        tests.values(),
        nobs=setting.n,
        ar=-polynomial(setting.ar, -1)[1:],
        ma=polynomial(setting.ma, 1)[1:],
        order=(setting.fit or 0, 0),
        noise=lambda rng, shape: [
            shocks(rng, setting.noise, BURN + shape[1])[BURN:] for _ in range(shape[0])
        ],
        n_simulations=count,
        rng=rng,
        progress=False,
    )
    return pd.Series(100 * table.power.to_numpy(), tests, name=name)


def one_by_one(rng, setting, count, rivals):
    """For what `simulate_power` has no argument for: periods, outliers, trends and gaps."""
    rejected = []
    while len(rejected) < count:
        try:
            record = draw(rng, setting)
        except tsdiag.InfeasibleTestError:  # rare events, of which there were none
            continue
        options = {"n_resamples": 199, "rng": rng}
        row = {"verdict": tsdiag.test_autocorr(record, **options).reject}
        if rivals:
            report = tsdiag.test_autocorr(record, [*RIVALS.values()], **options)
            row["textbook"] = report["ljung_box"].textbook_pvalue <= 0.05
            row |= {label: report[name].reject for label, name in RIVALS.items()}
        rejected.append(row)
    return 100 * pd.DataFrame(rejected).mean()


def main():
    parser = study.parser(__doc__, 500)
    parser.add_argument("--only", choices=["size", "power"])
    args = parser.parse_args()
    if args.only != "size":
        table = pd.DataFrame(
            study.run(simulate, [(a, args.series, True) for a in ALTERNATIVES], args.jobs)
        )
        unseen, seen = table[DESIGNED_ON:].mean(), table[:DESIGNED_ON].mean()
        table.insert(0, "n", [str(setting.n) for setting in ALTERNATIVES.values()])
        table.loc[f"Mean of the first {DESIGNED_ON}, used in its design"] = ["", *seen]
        table.loc["Mean of the others"] = ["", *unseen]
        study.show("Wrong models rejected (%)", table.rename_axis("data"), 0)
        lead = unseen.verdict - unseen.drop("verdict").max()
        study.target(f"ahead of the best rival on the others, by {lead:.1f}", lead > 0)
        study.target(
            f"at least {LEAST_POWER}%: {unseen.verdict:.1f}", unseen.verdict >= LEAST_POWER
        )
        study.save(args.out, "power", table)
    if args.only != "power":
        tasks = [(name, 4 * args.series, False) for name in NULLS]
        sizes = pd.DataFrame(study.run(simulate, tasks, args.jobs)).verdict
        sizes.index = pd.MultiIndex.from_tuples(
            [tuple(name.split(", ")) for name in NULLS], names=["noise", None]
        )
        study.show("Correct models rejected (%)", study.wide(sizes))
        least = np.where(sizes.index.isin(["counts", "rare"], level=0), 2.5, 3)
        study.target("within 3-7%, or from 2.5% for counts", sizes.between(least, 7).all())


if __name__ == "__main__":
    main()
