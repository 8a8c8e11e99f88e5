"""Calls whose numbers are pinned. They use the public API alone, and no optimiser of a peer."""

from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import signal
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

import tsdiag

PORTMANTEAU = {
    "box_pierce": "chi2 model robust rwb wild",
    "ljung_box": "chi2 model robust rwb wild surrogate parametric bootstrap",
    "li_mcleod": "chi2 model robust rwb wild",
    "monti": "chi2 model robust rwb surrogate",
    "mcleod_li": "chi2 model rwb parametric bootstrap",
    "pena_rodriguez": "model gamma normal robust rwb bootstrap",
    "mixed_portmanteau": "model gamma rwb parametric bootstrap",
    "hosking": "chi2 model robust rwb wild",
    "mahdi_mcleod": "chi2 model robust rwb wild",
    "cross_portmanteau": "chi2 model rwb bootstrap",
    "combined_portmanteau": "chi2 model rwb bootstrap",
    "weighted_ljung_box": "model gamma robust rwb wild",
    "weighted_monti": "model gamma robust rwb wild",
    "auto_portmanteau": "chi2 wild surrogate parametric",
    "breusch_godfrey": "chi2 robust wild surrogate parametric",
}
PER_LAG = {
    "acf_test": "normal ma bartlett model robust surrogate block wild parametric",
    "pacf_test": "normal model robust surrogate block bootstrap",
}
SEEDED = {"n_resamples": 99, "rng": 7}


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def arma(seed, n, ar=(1,), ma=(1,)):
    return signal.lfilter(ma, np.r_[ar, 0], noise(seed, n + 50))[50:]


def with_gaps(x):
    return np.where(np.arange(len(x)) % 17 == 9, np.nan, x)


def pair():
    return np.column_stack([arma(1, 120, (1, -0.5)), arma(1, 120) + arma(2, 120, (1, -0.3))])


def regressors(n):
    return sm.add_constant(arma(3, n, (1, -0.4)))


def airline():
    y = arma(4, 144, np.convolve([1, -1], np.r_[1, np.zeros(11), -1]), (1, -0.4))
    return sm.tsa.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).filter([-0.4, -0.1, 1])


def nile():
    return sm.datasets.nile.load_pandas().data.volume


DATA = {
    "series": lambda: arma(5, 90, (1, -0.2)),
    "long": lambda: arma(6, 1200, (1, -0.05)),
    "gaps": lambda: with_gaps(arma(7, 130)),
    "volatile": lambda: noise(8, 400) * np.repeat([1, 3, 1, 2], 100),
    "huge": lambda: 1e120 * arma(9, 70),
    "count only": lambda: tsdiag.Residuals(arma(10, 100), model_df=2),
    "coefficients": lambda: tsdiag.Residuals(
        with_gaps(arma(11, 140)), ar=[0.5], seasonal_ma=[-0.4], period=4
    ),
    "arma": lambda: sm.tsa.ARIMA(arma(12, 150, (1, -0.7), (1, 0.3)), order=(1, 0, 1)).filter(
        [0, 0.68, 0.33, 1]
    ),
    "nile": lambda: sm.tsa.ARIMA(nile(), order=(1, 1, 1)).filter([0.25, -0.87, 19770]),
    "airline": airline,
    "arimax": lambda: sm.tsa.SARIMAX(arma(13, 150, (1, -0.5)), regressors(150)).filter(
        [0, 0.05, 0.5, 1]
    ),
    "autoreg": lambda: sm.tsa.AutoReg(arma(14, 120, (1, -0.5, 0.2)), 2).fit(),
    "ardl": lambda: sm.tsa.ARDL(arma(15, 150, (1, -0.5)), 1, regressors(150)[:, 1:], 1).fit(),
    "ols": lambda: sm.OLS(arma(16, 200), regressors(200)).fit(),
    "glsar": lambda: sm.GLSAR(arma(17, 200, (1, -0.6)), regressors(200), 1).iterative_fit(10),
    "ets": lambda: ETSModel(50 + arma(18, 150, (1, -1), (1, -0.6))).smooth([0.4, 45]),
    "var": lambda: sm.tsa.VAR(pair()).fit(1),
    "columns": pair,
}


@cache
def data(name):
    return DATA[name]()


class LargestACF(tsdiag.AutocorrTest):
    """Uses every hook that a subclass has."""

    name, title, hypothesis, linear = "largest", "Largest ACF", "no large correlation", True

    def statistic(self, sample, lags):
        size = np.abs(sample.acf(lags[-1])) + np.abs(sample.pacf(lags[-1]))
        return np.sqrt(sample.nobs) * np.maximum.accumulate(size, axis=-1)[..., lags - 1]


class FromValues(tsdiag.AutocorrTest):
    def statistic(self, sample, lags):
        size = np.abs(sample.values)
        return np.stack([(size[..., j:] * size[..., :-j]).mean(axis=-1) for j in lags], axis=-1)


class Shrunk(tsdiag.LjungBox):
    def statistic(self, sample, lags):
        return 0.9 * super().statistic(sample, lags)


def wide():
    table = noise(19, 80, 6)
    table[:, 1], table[:, 2], table[:, 3] = table[:, 1].cumsum(), 1, with_gaps(table[:, 3])
    return pd.DataFrame(table, columns=list("abcdef"))


def long():
    frame = wide().rename_axis("ds").reset_index().melt("ds", None, "unique_id", "y")
    return frame.dropna().iloc[::-1]


def _calls():
    def on(function, name, *args, **options):
        label = getattr(function, "__name__", "")
        if label == "run":
            test = function.__self__
            label = f"{type(test).__name__}({test.lags}, {test.method}).run"
        words = [name, *map(str, args), *(f"{k}={v}" for k, v in options.items() if k != "rng")]
        return f"{label}({', '.join(words)})", lambda: function(data(name), *args, **options)

    for test, methods in (PORTMANTEAU | PER_LAG).items():
        function = getattr(tsdiag, test)
        for name in ("series", "gaps", "arma", "airline", "ols"):
            yield on(function, name)
        for method, name in product(methods.split(), ("series", "coefficients", "arma")):
            yield on(function, name, [3, 8], method=method, **SEEDED)
    for name in ("ardl", "arimax", "glsar", "ets", "huge", "var"):
        for method in ("model", "robust", "rwb", "wild", "surrogate", "parametric"):
            yield on(tsdiag.li_mcleod, name, [6], method=method, **SEEDED)
    for function, name in product((tsdiag.hosking, tsdiag.mahdi_mcleod), ("var", "columns")):
        for method in ("auto", "chi2", "robust", "rwb", "bootstrap"):
            yield on(function, name, [2, 5], method=method, **SEEDED)
    for method in ("auto", "model", "robust"):
        yield on(tsdiag.ljung_box, "count only", 5, method=method)
    for transform, method in product(("square", "abs", "log_square", "rank"), ("auto", "rwb")):
        options = {"transform": transform, "demean": transform == "abs", "method": method}
        yield on(tsdiag.ljung_box, "arma", [6], **options, **SEEDED)
    yield on(tsdiag.ljung_box, "arma", model_df=1, period=7, alpha=0.2)
    yield on(tsdiag.pena_rodriguez, "arma", 6, variant="root", standardize=False)
    yield on(tsdiag.cross_portmanteau, "series", 4, direction="21", demean=True)
    yield on(tsdiag.acf_test, "series", 4, method="bartlett", truncation=5)
    for function, name in product((tsdiag.acf_test, tsdiag.pacf_test), ("gaps", "autoreg")):
        for method in ("surrogate", "block"):
            yield on(function, name, 3, method=method, interval="bca", block_length=4, **SEEDED)
        for adjust, method in product(("holm", "fdr_bh", "simultaneous"), ("normal", "surrogate")):
            yield on(function, name, 3, method=method, adjust=adjust, alpha=0.3, **SEEDED)
    for name in ("series", "arma"):
        yield on(tsdiag.compare_bands, name, 3, **SEEDED)
        for method in ("auto", "rwb", "surrogate", "parametric"):
            yield on(LargestACF([2, 5], method=method).run, name, rng=3)
        yield on(FromValues(3).run, name)
        yield on(Shrunk(4).run, name)

    for name in list(DATA)[:-1]:
        yield on(tsdiag.test_autocorr, name)
    for name, method in product(("nile", "ols", "var"), ("bootstrap", "robust", "rwb")):
        yield on(tsdiag.test_autocorr, name, lags=5, method=method, alpha=0.1, **SEEDED)
    mixed = ["monti", tsdiag.LjungBox(7, method="wild", rng=1), LargestACF(), tsdiag.ACFTest(2)]
    yield "mixed report", lambda: tsdiag.test_autocorr(data("arma"), mixed, lags=4, **SEEDED)

    tests = ["ljung_box", "pena_rodriguez", "mcleod_li", "breusch_godfrey"]
    models = {"arma": "arma", "ols": "ols", "plain": "series"}
    yield "wide panel", lambda: tsdiag.test_panel(wide(), tests, adjust=None)
    yield "long panel", lambda: tsdiag.test_panel(long(), lags=4, model_df=1, adjust="holm")
    yield "robust panel", lambda: tsdiag.test_panel(wide(), method="robust", model_df={"a": 1})
    yield "resampled panel", lambda: tsdiag.test_panel(wide(), method="bootstrap", **SEEDED)
    yield "own panel", lambda: tsdiag.test_panel(wide(), LargestACF(3, n_resamples=49))
    yield "model panel", lambda: tsdiag.test_panel({k: data(v) for k, v in models.items()}, "monti")

    yield "identify nile", lambda: tsdiag.identify_order(nile(), max_p=1, max_q=1)
    yield "identify ar", lambda: tsdiag.identify_order(arma(20, 300, (1, -0.6)), max_p=2, max_q=0)
    yield on(tsdiag.esacf, "series", 2, 3)
    yield on(tsdiag.compare_ar1, "series")
    for method in ("r1", "c", "ols", "mle", "bayes_flat", "bayes_reference", "median_unbiased"):
        yield f"estimate_ar1({method})", partial(tsdiag.estimate_ar1, pair()[:20], method)


CALLS = dict(_calls())
