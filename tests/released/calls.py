"""Calls whose numbers are pinned: published statistics, by methods that draw no random numbers."""

from functools import partial
from inspect import signature
from itertools import product

import tsdiag
from tests.datasets import data, pair, short_panel

METHODS = {
    "box_pierce": "chi2 model robust",
    "ljung_box": "chi2 model robust",
    "li_mcleod": "chi2 model robust",
    "monti": "chi2 model robust",
    "mcleod_li": "chi2 model",
    "pena_rodriguez": "model gamma normal robust",
    "mixed_portmanteau": "model gamma",
    "hosking": "chi2 model robust",
    "mahdi_mcleod": "chi2 model robust",
    "cross_portmanteau": "chi2 model",
    "combined_portmanteau": "chi2 model",
    "weighted_ljung_box": "model gamma robust",
    "weighted_monti": "model gamma robust",
    "auto_portmanteau": "chi2",
    "breusch_godfrey": "chi2 robust",
    "acf_test": "normal ma bartlett model robust",
    "pacf_test": "normal model robust",
}


def on(function, name, *args, **options):
    words = [name, *map(str, args), *(f"{k}={v}" for k, v in options.items())]
    if "demean" in signature(function).parameters:
        options = {"demean": False} | options
    label = f"{function.__name__}({', '.join(words)})"
    return label, lambda: function(data(name), *args, **options)


def _calls():
    for test, methods in METHODS.items():
        function = getattr(tsdiag, test)
        for name in ("gaps", "airline", "ols"):
            yield on(function, name, method=methods.split()[0])
        for method, name in product(methods.split(), ("series", "coefficients", "arma")):
            yield on(function, name, [3, 8], method=method)
    for name in ("ardl", "arimax", "autoreg", "glsar", "ets", "huge", "var", "vecm", "glm", "stl"):
        for method in ("chi2", "model", "robust"):
            yield on(tsdiag.li_mcleod, name, [6], method=method)
    for function, name in product((tsdiag.hosking, tsdiag.mahdi_mcleod), ("var", "columns")):
        for method in ("chi2", "robust"):
            yield on(function, name, [2, 5], method=method)
    for method in ("chi2", "model", "robust"):
        yield on(tsdiag.ljung_box, "count only", 5, method=method)
    for transform in ("square", "abs", "log_square", "rank"):
        options = {"transform": transform, "demean": transform == "abs"}
        yield on(tsdiag.ljung_box, "arma", [6], method="chi2", **options)
    yield on(tsdiag.ljung_box, "arma", model_df=1, period=7, alpha=0.2, method="chi2")
    yield on(tsdiag.pena_rodriguez, "arma", 6, variant="root", standardize=False, method="model")
    yield on(tsdiag.cross_portmanteau, "series", 4, direction="21", demean=True, method="chi2")
    yield on(tsdiag.acf_test, "series", 4, method="bartlett", truncation=5)
    for function, name in product((tsdiag.acf_test, tsdiag.pacf_test), ("gaps", "autoreg")):
        for adjust in ("holm", "fdr_bh", "simultaneous"):
            yield on(function, name, 3, method="normal", adjust=adjust, alpha=0.3)
    yield on(tsdiag.li_mak, "garch", 6, model_df=1, method="chi2")
    yield on(tsdiag.cumby_huizinga, "errors", 5, horizon=4, method="chi2")
    yield on(tsdiag.cumulative_periodogram, "cycle", method="kolmogorov")
    yield "durbin_watson(ols)", lambda: tsdiag.DurbinWatson(method="exact").run(data("ols"))
    yield "ccf_test", partial(tsdiag.ccf_test, *pair().T, 4, prewhiten=False, method="chi2")
    for function, name in product((tsdiag.esacf, tsdiag.scan), ("series", "gaps")):
        yield on(function, name, 2, 3)
    yield on(tsdiag.compare_ar1, "series")
    for method in ("r1", "c", "ols", "mle", "bayes_flat", "bayes_reference", "median_unbiased"):
        yield f"estimate_ar1({method})", partial(tsdiag.estimate_ar1, pair()[:20], method)
    for ar in (0, 0.5):
        yield f"wooldridge({ar})", lambda ar=ar: tsdiag.wooldridge(short_panel(ar))


CALLS = dict(_calls())
