"""Calls whose numbers are pinned. They use the public API alone, and no optimiser of a peer."""

from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import signal
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.vector_ar.vecm import VECM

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


def spiky(seed, n):
    stream = np.random.default_rng(seed)
    return (stream.random(n) < 0.05) * stream.lognormal(size=n)


def garch(seed, n):
    values, variance = noise(seed, n), 1.0
    for t in range(n):
        values[t] *= variance**0.5
        variance = 0.1 + 0.2 * values[t] ** 2 + 0.7 * variance
    return values


def dummies(n):
    return np.eye(12)[np.arange(n) % 12]


def local_level(y):
    return sm.tsa.UnobservedComponents(y, "llevel").filter([1, 0.2])


def holt_winters(y):
    model = sm.tsa.SimpleExpSmoothing(y, initialization_method="known", initial_level=y[0])
    return model.fit(0.4, optimized=False)


def stl(robust):
    y = arma(40, 120, (1, -0.5)) + 3 * np.sin(np.arange(120) * np.pi / 6)
    options = {"model_kwargs": {"lags": 1}, "period": 12, "robust": robust}
    return sm.tsa.STLForecast(y, sm.tsa.AutoReg, **options).fit()


def own_lag():
    y = arma(41, 61, (1, -0.5))
    return sm.OLS(y[1:], sm.add_constant(y[:-1])).fit()


TIMES = np.arange(200)
# A fit or a series for each way to a verdict, and for each kind of outlier.
MORE_DATA = {
    "sparse": lambda: spiky(21, 300),
    "garch": lambda: garch(22, 400),
    "dummies": lambda: sm.OLS(noise(23, 72), dummies(72)).fit(),
    "skewed dummies": lambda: sm.OLS(np.exp(noise(24, 96)), dummies(96)).fit(),
    "short ols": lambda: sm.OLS(noise(25, 40), regressors(40)).fit(),
    "short garch ols": lambda: sm.OLS(noise(26, 70) * np.repeat([1, 5], 35), regressors(70)).fit(),
    "own lag": own_lag,
    "local level": lambda: local_level(noise(27, 150) + 0.45 * noise(28, 150).cumsum()),
    "needless level": lambda: local_level(arma(29, 150, (1, -0.5))),
    "long local level": lambda: local_level(noise(30, 600) + 0.45 * noise(31, 600).cumsum()),
    "holt-winters": lambda: holt_winters(50 + arma(32, 150, (1, -1), (1, -0.6))),
    "needless smoothing": lambda: holt_winters(50 + arma(33, 120, (1, -0.5))),
    "stl": partial(stl, False),
    "robust stl": partial(stl, True),
    "vecm": lambda: VECM(noise(34, 70, 2) + noise(35, 70, 1).cumsum(axis=0)).fit(),
    "recursive": lambda: sm.RecursiveLS(noise(36, 100), dummies(100)).fit(),
    "glm": lambda: sm.GLM(
        np.rint(9 + noise(37, 150)), regressors(150), sm.families.Poisson()
    ).fit(),
    "spikes": lambda: arma(38, 200, (1, -0.5)) + 12 * np.isin(TIMES, [50, 120]),
    "transient": lambda: noise(39, 200) + 9 * (TIMES >= 80) * 0.7 ** np.abs(TIMES - 80),
    "shift": lambda: sm.tsa.ARIMA(nile(), order=(0, 0, 1)).filter([920, 0.38, 23000]),
    "seasonal": lambda: arma(42, 144, np.r_[1, np.zeros(11), -0.5]),
    "errors": lambda: arma(43, 200, ma=np.ones(4)),
    "long errors": lambda: arma(44, 900, ma=np.ones(3)),
    "cycle": lambda: noise(45, 200) + np.sin(TIMES * 0.9),
}


@cache
def data(name):
    return (DATA | MORE_DATA)[name]()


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


def on(function, name, *args, **options):
    label = getattr(function, "__name__", "")
    if label == "run":
        test = function.__self__
        label = f"{type(test).__name__}({test.lags}, {test.method}).run"
    words = [name, *map(str, args), *(f"{k}={v}" for k, v in options.items() if k != "rng")]
    return f"{label}({', '.join(words)})", lambda: function(data(name), *args, **options)


def _calls():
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


def many():
    table = noise(46, 100, 40)
    table[:, :6] = signal.lfilter([1], [1, -0.45], table[:, :6], axis=0)
    table[:, 6], table[:, 7] = spiky(47, 100), garch(48, 100)
    return table


def short_panel(ar):
    values = signal.lfilter([1], [1, -ar], noise(49, 60, 8))
    frame = pd.DataFrame(values).rename_axis(index="unique_id", columns="ds").stack()
    return frame.rename("y").reset_index().drop([3, 20, 21])


def orders(y, exog=None, **options):
    past, future = (None, None) if exog is None else (exog[:-4], exog[-4:])
    selection = tsdiag.identify_order(y, max_p=1, max_q=1, exog=past, **options)
    return selection, selection.forecast(4, future)


def _calls_of_0_2():
    for name in [*list(DATA)[:-1], *MORE_DATA]:
        yield on(tsdiag.test_autocorr, name, verdict="auto")
        yield on(tsdiag.adaptive_portmanteau, name)
    for name in ("series", "nile", "dummies", "needless level", "spikes", "var"):
        yield on(tsdiag.test_autocorr, name, verdict="adaptive")
    for method, name in product(("model", "wild", "surrogate", "parametric"), ("gaps", "arma")):
        yield on(tsdiag.adaptive_portmanteau, name, 8, method=method, **SEEDED)
    for transform, name in product(("rank", "abs"), ("sparse", "arma")):
        yield on(tsdiag.adaptive_portmanteau, name, transform=transform, **SEEDED)
    yield on(tsdiag.adaptive_portmanteau, "seasonal", period=12)
    yield on(tsdiag.test_autocorr, "seasonal", period=(4, 12))
    for name in ("series", "spikes", "transient", "shift", "sparse", "volatile", "airline", "stl"):
        yield on(tsdiag.find_outliers, name)

    for method in ("auto", "chi2", "model", "rwb", "parametric"):
        yield on(tsdiag.li_mak, "garch", 6, method=method, **SEEDED)
    yield on(tsdiag.li_mak, "garch", 6, model_df=1)
    for method in ("auto", "chi2", "wild", "surrogate"):
        yield on(tsdiag.cumby_huizinga, "errors", 5, horizon=4, method=method, **SEEDED)
    yield on(tsdiag.cumby_huizinga, "long errors", horizon=3)
    yield on(tsdiag.test_autocorr, "errors", horizon=4)
    yield on(tsdiag.test_autocorr, "errors", horizon=2, verdict="adaptive")
    for name in ("cycle", "series", "gaps", "arma", "garch"):
        yield on(tsdiag.cumulative_periodogram, name)
    for method in ("auto", "wild", "surrogate"):
        options = {"method": method, "adjust": "holm", **SEEDED}
        yield f"ccf_test({method})", partial(tsdiag.ccf_test, *pair().T, 4, **options)
    yield "ccf_test(fit)", lambda: tsdiag.ccf_test(data("arma"), regressors(150)[:, 1])
    yield "ccf_test(season)", lambda: tsdiag.ccf_test(data("seasonal"), noise(50, 144), period=12)
    for name in ("series", "gaps"):
        yield on(tsdiag.scan, name, 2, 3)
    yield on(tsdiag.esacf, "gaps", 2, 3)
    for ar in (0, 0.5):
        yield f"wooldridge({ar})", lambda ar=ar: tsdiag.wooldridge(short_panel(ar))

    for tests, adjust in product(("ljung_box", "adaptive", "verdict"), ("fdr_bh", "holm")):
        call = partial(tsdiag.test_panel, many(), tests, adjust=adjust)
        yield f"confirmed panel({tests}, {adjust})", call
    fits = ("dummies", "needless level", "needless smoothing", "shift", "ardl")
    yield "panel of verdicts", lambda: tsdiag.test_panel({k: data(k) for k in fits}, "verdict")

    errors, x = arma(51, 200, (1, -0.6)), arma(52, 204, (1, -0.8))
    growing = np.exp(0.01 * TIMES + 0.05 * noise(53, 200).cumsum())
    yield "orders(exog)", partial(orders, errors + 2 * x[:200], x)
    yield "orders(gaps)", partial(orders, with_gaps(errors), ic="aicc")
    yield "orders(outliers)", partial(orders, errors + 10 * (TIMES == 70), outliers=True)
    yield "orders(auto)", partial(orders, growing, transform="auto")
    yield "orders(power)", partial(orders, growing, transform=0.5, d=1)
    yield "orders(fourier)", partial(orders, errors + 3 * np.sin(TIMES * 0.2), period=31.4)
    yield "orders(season)", lambda: orders(data("seasonal"), period=12)


CALLS = dict(_calls()) | dict(_calls_of_0_2())
