"""Numbers computed by reference.R in R 4.2.2, and the statsmodels data they were computed on.

==========================================  ====================================================
Key in reference.json                       R source
==========================================  ====================================================
acf, pacf                                   stats::acf (na.action=na.pass with gaps), stats::pacf
box_pierce, ljung_box, mcleod_li            stats::Box.test, on x^2 for McLeod-Li
li_mcleod, hosking, mahdi_mcleod            portes 6.0
monti, weighted_ljung_box, weighted_monti   WeightedPortTest 1.1, Weighted.Box.test
pena_rodriguez                              the D* formula on stats::pacf, with pgamma
mixed                                       portes MahdiMcLeod(cbind(x, x^2)) * (2m+1)/(3(m+1))
robust_t                                    testcorr 0.2.0, ac.test()$ttilde
auto_portmanteau                            vrtest 1.2, Auto.Q
esacf                                       TSA 1.3.1, eacf
ar1_mle                                     stats::arima(order=c(1,0,0), method="ML")
breusch_godfrey                             lmtest::bgtest
models                                      stats::arima at fixed coefficients, less d+sD values
==========================================  ====================================================
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
import statsmodels.api as sm

R = json.loads(Path(__file__).with_suffix(".json").read_text())


@cache
def _frame(name):
    return getattr(sm.datasets, name).load_pandas().data


def growth(*columns):
    return 100 * np.log(_frame("macrodata")[list(columns)]).diff().dropna().reset_index(drop=True)


def series(name):
    return {
        "nile": lambda: _frame("nile").volume.copy(),
        "sunspots": lambda: _frame("sunspots").SUNACTIVITY.copy(),
        "gdp_growth": lambda: growth("realgdp").realgdp,
        "inflation_change": lambda: np.diff(_frame("macrodata").infl[1:]),
        "elnino": lambda: _frame("elnino").iloc[:, 1:].to_numpy().ravel(),
        "co2_monthly_change": lambda: _frame("co2").co2.resample("MS").mean().diff(),
        "consumption_on_income": lambda: growth("realcons").realcons,
    }[name]()


def model(name):
    """Return the ARIMA results at R's coefficients."""
    entry = R["models"][name]
    exog = growth("realdpi") if name == "consumption_on_income" else None
    arima = sm.tsa.ARIMA(series(name), exog, entry["order"], entry["seasonal_order"])
    coef = entry["coef"]
    mean_first = sorted(coef, key=lambda key: key not in ("intercept", "income"))
    return arima.filter([*(coef[key] for key in mean_first), entry["sigma2"]])
