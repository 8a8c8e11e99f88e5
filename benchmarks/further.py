"""Size and power of li_mak, cumby_huizinga, ccf_test, cumulative_periodogram and scan."""

import importlib.util
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm

import tsdiag
from benchmarks import study
from simulators import processes
from simulators.processes import cell_rng


def garch_fits(rng, count, df=None, q=1):
    from arch import arch_model

    fits = (arch_model(y, q=q).fit(disp="off") for y in processes.returns(rng, 1000, count, df))
    return [tsdiag.li_mak(fit, n_resamples=199, rng=rng).reject for fit in fits]


def forecasts(rng, count, horizon, kind="normal"):
    errors = processes.forecast_errors(rng, 200, horizon, count, kind)
    return [
        tsdiag.cumby_huizinga(e, horizon=horizon, n_resamples=199, rng=rng).reject for e in errors
    ]


def pairs(rng, count, phi, kind="normal"):
    both = [processes.arma(rng, 200, (phi,), count=count, kind=kind) for _ in range(2)]
    return [
        tsdiag.ccf_test(x, y, n_resamples=199, rng=rng).reject for x, y in zip(*both, strict=True)
    ]


def spectra(rng, count, kind="normal", fitted=False):
    series = processes.arma(rng, 200, (0.6,) * fitted, count=count, kind=kind)
    data = (sm.tsa.AutoReg(y, 1).fit() if fitted else y for y in series)
    return [tsdiag.cumulative_periodogram(d, n_resamples=199, rng=rng).reject for d in data]


def leads(rng, count):
    series = processes.arma(rng, 203, (0.9,), count=count)
    return [
        tsdiag.ccf_test(x[3:], 0.8 * x[:-3] + rng.standard_normal(200)).peak_lag == 3
        for x in series
    ]


SIZES = {
    "`li_mak`, GARCH(1,1) fits, normal, n = 1,000": garch_fits,
    "`li_mak`, GARCH(1,1) fits, t(6), n = 1,000": partial(garch_fits, df=6),
    **{f"`cumby_huizinga`, horizon {h}": partial(forecasts, horizon=h) for h in (2, 6, 12)},
    "`cumby_huizinga`, horizon 2, GARCH shocks": partial(forecasts, horizon=2, kind="garch"),
    "`ccf_test`, two AR(1) 0.9": partial(pairs, phi=0.9),
    "`ccf_test`, two random walks": partial(pairs, phi=1.0),
    "`ccf_test`, two series of sparse counts": partial(pairs, phi=0.0, kind="counts"),
    "`cumulative_periodogram`, normal": spectra,
    "`cumulative_periodogram`, GARCH": partial(spectra, kind="garch"),
    "`cumulative_periodogram`, AR(1) fits": partial(spectra, fitted=True),
}
POWERS = {
    "`li_mak` rejects ARCH(1) fitted to GARCH(1,1), n = 1,000": partial(garch_fits, q=0),
    "`ccf_test` peaks at lag 3 if y = 0.8 x three steps earlier, plus noise": leads,
}


def share(name, count):
    return 100 * np.mean((SIZES | POWERS)[name](cell_rng("further", name), count))


def main():
    args = study.parser(__doc__, 1000).parse_args()
    has_arch = importlib.util.find_spec("arch")
    names = [name for name in SIZES | POWERS if has_arch or "li_mak" not in name]
    found = study.run(share, [(name, args.series) for name in names], args.jobs)
    found = pd.Series(found, pd.Index(names, name="Case"), name="Percent")
    study.show("Correct hypotheses rejected", sizes := found[found.index.isin(SIZES)])
    study.target("within 3-7.5%", sizes.between(3, 7.5).all())
    study.show("Power", powers := found[found.index.isin(POWERS)])
    study.target("at least 80%", powers.min() >= 80)
    series = processes.arma(cell_rng("scan"), 500, (0.8,), (0.5,), count=args.series)
    [(first, most), (second, next_most)] = Counter(
        tsdiag.scan(y).vertex for y in series
    ).most_common(2)
    claim = f"scan picks {first} in {most} and {second} in {next_most} of {args.series} ARMA(1,1)"
    study.target(claim, first == (1, 1))


if __name__ == "__main__":
    main()
