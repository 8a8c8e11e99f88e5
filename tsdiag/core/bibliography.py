"""The one bibliography, and the References and See Also sections that docstrings take from it."""

import inspect
from collections.abc import Mapping
from typing import Any

_JASA = "Journal of the American Statistical Association"
_JRSS = "Journal of the Royal Statistical Society B"
_JTSA = "Journal of Time Series Analysis"
SOURCES = {
    "andrews": "Andrews, D. W. K. (1993). Exactly median-unbiased estimation of first order "
    "autoregressive/unit root models. Econometrica 61, 139-165.",
    "bartlett": "Bartlett, M. S. (1955). An Introduction to Stochastic Processes. Cambridge "
    "University Press.",
    "benjamini": "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a "
    f"practical and powerful approach to multiple testing. {_JRSS} 57, 289-300.",
    "box": "Box, G. E. P. and Pierce, D. A. (1970). Distribution of residual autocorrelations in "
    f"autoregressive-integrated moving average time series models. {_JASA} 65, 1509-1526.",
    "breusch": "Breusch, T. S. (1978). Testing for autocorrelation in dynamic linear models. "
    "Australian Economic Papers 17, 334-355.",
    "chen": "Chen, C. and Liu, L.-M. (1993). Joint estimation of model parameters and outlier "
    f"effects in time series. {_JASA} 88, 284-297.",
    "cumby": "Cumby, R. E. and Huizinga, J. (1992). Testing the autocorrelation structure of "
    "disturbances in ordinary least squares and instrumental variables regressions. Econometrica "
    "60, 185-195.",
    "dalla": "Dalla, V., Giraitis, L. and Phillips, P. C. B. (2022). Robust tests for white noise "
    "and cross-correlation. Econometric Theory 38, 913-941.",
    "davidson": "Davidson, R. and MacKinnon, J. G. (1999). Bootstrap testing in nonlinear models. "
    "International Economic Review 40, 487-508.",
    "durbin": "Durbin, J. and Watson, G. S. (1950). Testing for serial correlation in least "
    "squares regression: I. Biometrika 37, 409-428.",
    "engle": "Engle, R. F. and Granger, C. W. J. (1987). Co-integration and error correction: "
    "representation, estimation, and testing. Econometrica 55, 251-276.",
    "escanciano": "Escanciano, J. C. and Lobato, I. N. (2009). An automatic portmanteau test for "
    "serial correlation. Journal of Econometrics 151, 140-149.",
    "fisher": "Fisher, T. J. and Gallagher, C. M. (2012). New weighted portmanteau statistics for "
    f"time series goodness of fit testing. {_JASA} 107, 777-787.",
    "francq": "Francq, C., Roy, R. and Zakoïan, J.-M. (2005). Diagnostic checking in ARMA models "
    f"with uncorrelated errors. {_JASA} 100, 532-544.",
    "godfrey": "Godfrey, L. G. (1978). Testing against general autoregressive and moving average "
    "error models when the regressors include lagged dependent variables. Econometrica 46, "
    "1293-1301.",
    "gomez": "Gómez, V. and Maravall, A. (2001). Automatic modeling methods for univariate series. "
    "In A Course in Time Series Analysis. Wiley.",
    "goncalves": "Gonçalves, S. and Kilian, L. (2004). Bootstrapping autoregressions with "
    "conditional heteroskedasticity of unknown form. Journal of Econometrics 123, 89-120.",
    "haugh": "Haugh, L. D. (1976). Checking the independence of two covariance-stationary time "
    f"series: a univariate residual cross-correlation approach. {_JASA} 71, 378-385.",
    "hosking": "Hosking, J. R. M. (1980). The multivariate portmanteau statistic. "
    f"{_JASA} 75, 602-608.",
    "hyndman": "Hyndman, R. J. and Khandakar, Y. (2008). Automatic time series forecasting: the "
    "forecast package for R. Journal of Statistical Software 27(3).",
    "kass": f"Kass, R. E. and Raftery, A. E. (1995). Bayes factors. {_JASA} 90, 773-795.",
    "ke": "Ke, Z. and Zhang, Z. (2018). Testing autocorrelation and partial autocorrelation: "
    "asymptotic methods versus resampling techniques. British Journal of Mathematical and "
    "Statistical Psychology 71, 96-116.",
    "krone": "Krone, T. (2016). Some notes on Bayesian time series analysis in psychology. PhD "
    "thesis, University of Groningen.",
    "li_mak": "Li, W. K. and Mak, T. K. (1994). On the squared residual autocorrelations in "
    f"non-linear time series with conditional heteroskedasticity. {_JTSA} 15, 627-636.",
    "li_mcleod": "Li, W. K. and McLeod, A. I. (1981). Distribution of the residual "
    f"autocorrelations in multivariate ARMA time series models. {_JRSS} 43, 231-239.",
    "ljung": "Ljung, G. M. and Box, G. E. P. (1978). On a measure of lack of fit in time series "
    "models. Biometrika 65, 297-303.",
    "mahdi_fisher": "Mahdi, E. and Fisher, T. J. (2024). Bootstrapping a powerful mixed "
    "portmanteau test for time series. Journal of Applied Statistics 51, 230-255.",
    "mahdi_mcleod": "Mahdi, E. and McLeod, A. I. (2012). Improved multivariate portmanteau test. "
    f"{_JTSA} 33, 211-222.",
    "mcleod": "McLeod, A. I. (1978). On the distribution of residual autocorrelations in "
    f"Box-Jenkins models. {_JRSS} 40, 296-302.",
    "mcleod_li": "McLeod, A. I. and Li, W. K. (1983). Diagnostic checking ARMA time series models "
    f"using squared-residual autocorrelations. {_JTSA} 4, 269-273.",
    "monti": "Monti, A. C. (1994). A proposal for a residual autocorrelation test in linear "
    "models. Biometrika 81, 776-780.",
    "mueller": "Müller, U. K. and Watson, M. W. (2008). Testing models of low-frequency "
    "variability. Econometrica 76, 979-1016.",
    "pena_2002": "Peña, D. and Rodríguez, J. (2002). A powerful portmanteau test of lack of fit "
    f"for time series. {_JASA} 97, 601-610.",
    "pena_2006": "Peña, D. and Rodríguez, J. (2006). The log of the determinant of the "
    "autocorrelation matrix for testing goodness of fit in time series. Journal of Statistical "
    "Planning and Inference 136, 2706-2718.",
    "psaradakis": "Psaradakis, Z. and Vávra, M. (2019). Portmanteau tests for linearity of "
    "stationary time series. Econometric Reviews 38, 248-262.",
    "tsay_1984": "Tsay, R. S. and Tiao, G. C. (1984). Consistent estimates of autoregressive "
    "parameters and extended sample autocorrelation function for stationary and nonstationary "
    f"ARMA models. {_JASA} 79, 84-96.",
    "tsay_1985": "Tsay, R. S. and Tiao, G. C. (1985). Use of canonical analysis in time series "
    "model identification. Biometrika 72, 299-315.",
    "wooldridge": "Wooldridge, J. M. (2002). Econometric Analysis of Cross Section and Panel "
    "Data. MIT Press.",
    "zhu": "Zhu, K. (2016). Bootstrapping the portmanteau tests in weak auto-regressive moving "
    f"average models. {_JRSS} 78, 463-485.",
}
# For each function, its sources and the related functions.
_ENTRIES = {
    "acf_test": ("bartlett dalla ke", "pacf_test compare_bands"),
    "adaptive_portmanteau": ("kass", "ljung_box auto_portmanteau"),
    "auto_portmanteau": ("escanciano", "adaptive_portmanteau ljung_box"),
    "box_pierce": ("box", "ljung_box li_mcleod"),
    "breusch_godfrey": ("breusch godfrey", "durbin_watson ljung_box"),
    "ccf_test": ("haugh", "acf_test hosking"),
    "combined_portmanteau": ("mahdi_fisher psaradakis", "mixed_portmanteau cross_portmanteau"),
    "compare_ar1": ("krone", "estimate_ar1"),
    "compare_bands": ("ke", "acf_test pacf_test"),
    "cross_portmanteau": ("psaradakis", "mcleod_li combined_portmanteau"),
    "cumby_huizinga": ("cumby", "test_autocorr test_panel"),
    "cumulative_periodogram": ("bartlett", "adaptive_portmanteau acf_test"),
    "durbin_watson": ("durbin", "breusch_godfrey"),
    "esacf": ("tsay_1984", "scan identify_order"),
    "estimate_ar1": ("andrews krone", "compare_ar1"),
    "find_outliers": ("chen", "test_autocorr identify_order"),
    "hosking": ("hosking", "li_mcleod mahdi_mcleod"),
    "identify_order": ("hyndman", "improve esacf scan"),
    "improve": ("gomez", "identify_order test_autocorr"),
    "li_mak": ("li_mak", "mcleod_li"),
    "li_mcleod": ("li_mcleod", "hosking ljung_box"),
    "ljung_box": ("ljung mcleod francq goncalves davidson zhu", "adaptive_portmanteau monti"),
    "mahdi_mcleod": ("mahdi_mcleod", "hosking pena_rodriguez"),
    "mcleod_li": ("mcleod_li", "li_mak cross_portmanteau"),
    "mixed_portmanteau": ("mahdi_fisher zhu", "combined_portmanteau pena_rodriguez"),
    "monti": ("monti", "ljung_box weighted_monti"),
    "pacf_test": ("ke", "acf_test compare_bands"),
    "pena_rodriguez": ("pena_2002 pena_2006", "weighted_monti mahdi_mcleod"),
    "scan": ("tsay_1985", "esacf identify_order"),
    "simulate_power": ("ljung davidson", "test_autocorr test_panel"),
    "test_autocorr": ("ljung kass mueller engle", "improve test_panel"),
    "test_panel": ("benjamini", "test_autocorr wooldridge"),
    "weighted_ljung_box": ("fisher", "ljung_box weighted_monti"),
    "weighted_monti": ("fisher", "monti weighted_ljung_box"),
    "wooldridge": ("wooldridge", "test_panel"),
}


def cite(public: Mapping[str, Any]) -> None:
    """Add both sections to the docstring of each function, and of the class of its settings."""
    classes = {name.lower(): item for name, item in public.items() if isinstance(item, type)}
    for name, (sources, related) in _ENTRIES.items():
        _add_sections(public[name], sources.split(), related.split())
        if settings := classes.get(name.replace("_", "")):
            _add_sections(settings, sources.split(), [name])


def _add_sections(target: Any, sources: list[str], related: list[str]) -> None:
    if not target.__doc__ or "References\n" in target.__doc__:
        return
    head, heading, examples = inspect.cleandoc(target.__doc__).rpartition("Examples\n--------")
    references = "\n\n".join(SOURCES[source] for source in sources)
    sections = f"See Also\n--------\n{', '.join(related)}\n\nReferences\n----------\n{references}"
    target.__doc__ = f"{head}{sections}\n\n{heading}{examples}"
