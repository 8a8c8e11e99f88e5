"""Autocorrelation diagnostics for statsmodels.

Importing this package adds ``test_autocorr`` to statsmodels results. The names in ``__all__``
and `tsdiag.typing` are the public API; the other modules are not.
"""

from tsdiag import adapters as _adapters
from tsdiag import typing as typing
from tsdiag.core import bibliography as _bibliography
from tsdiag.core.errors import DiagnosticWarning, InfeasibleTestError
from tsdiag.core.fit.residuals import Residuals
from tsdiag.report.api import test_autocorr
from tsdiag.stattests.base import AutocorrTest
from tsdiag.stattests.correlogram.acf import ACFTest, acf_test
from tsdiag.stattests.correlogram.compare import compare_bands
from tsdiag.stattests.correlogram.cross import ccf_test
from tsdiag.stattests.correlogram.pacf import PACFTest, pacf_test
from tsdiag.stattests.portmanteau.adaptive import AdaptivePortmanteau, adaptive_portmanteau
from tsdiag.stattests.portmanteau.automatic import AutoPortmanteau, auto_portmanteau
from tsdiag.stattests.portmanteau.box import (
    BoxPierce,
    LiMcLeod,
    LjungBox,
    box_pierce,
    li_mcleod,
    ljung_box,
)
from tsdiag.stattests.portmanteau.breusch_godfrey import BreuschGodfrey, breusch_godfrey
from tsdiag.stattests.portmanteau.cross import (
    CombinedPortmanteau,
    CrossPortmanteau,
    combined_portmanteau,
    cross_portmanteau,
)
from tsdiag.stattests.portmanteau.cumby_huizinga import CumbyHuizinga, cumby_huizinga
from tsdiag.stattests.portmanteau.durbin_watson import DurbinWatson, durbin_watson
from tsdiag.stattests.portmanteau.li_mak import LiMak, li_mak
from tsdiag.stattests.portmanteau.mcleod_li import McLeodLi, mcleod_li
from tsdiag.stattests.portmanteau.mixed import MixedPortmanteau, mixed_portmanteau
from tsdiag.stattests.portmanteau.monti import Monti, monti
from tsdiag.stattests.portmanteau.multivariate import Hosking, MahdiMcLeod, hosking, mahdi_mcleod
from tsdiag.stattests.portmanteau.pena_rodriguez import PenaRodriguez, pena_rodriguez
from tsdiag.stattests.portmanteau.periodogram import CumulativePeriodogram, cumulative_periodogram
from tsdiag.stattests.portmanteau.weighted import (
    WeightedLjungBox,
    WeightedMonti,
    weighted_ljung_box,
    weighted_monti,
)
from tsdiag.workflows.ar1.estimate import compare_ar1, estimate_ar1
from tsdiag.workflows.identify.canonical import scan
from tsdiag.workflows.identify.extended_acf import esacf
from tsdiag.workflows.identify.search import identify_order
from tsdiag.workflows.improvement.api import improve
from tsdiag.workflows.outliers import find_outliers
from tsdiag.workflows.panel.api import test_panel
from tsdiag.workflows.panel.wooldridge import wooldridge
from tsdiag.workflows.power.api import simulate_power

__version__ = "0.4.0"

__all__ = [
    "ACFTest",
    "AdaptivePortmanteau",
    "AutoPortmanteau",
    "AutocorrTest",
    "BoxPierce",
    "BreuschGodfrey",
    "CombinedPortmanteau",
    "CrossPortmanteau",
    "CumbyHuizinga",
    "CumulativePeriodogram",
    "DiagnosticWarning",
    "DurbinWatson",
    "Hosking",
    "InfeasibleTestError",
    "LiMak",
    "LiMcLeod",
    "LjungBox",
    "MahdiMcLeod",
    "McLeodLi",
    "MixedPortmanteau",
    "Monti",
    "PACFTest",
    "PenaRodriguez",
    "Residuals",
    "WeightedLjungBox",
    "WeightedMonti",
    "acf_test",
    "adaptive_portmanteau",
    "auto_portmanteau",
    "box_pierce",
    "breusch_godfrey",
    "ccf_test",
    "combined_portmanteau",
    "compare_ar1",
    "compare_bands",
    "cross_portmanteau",
    "cumby_huizinga",
    "cumulative_periodogram",
    "durbin_watson",
    "esacf",
    "estimate_ar1",
    "find_outliers",
    "hosking",
    "identify_order",
    "improve",
    "li_mak",
    "li_mcleod",
    "ljung_box",
    "mahdi_mcleod",
    "mcleod_li",
    "mixed_portmanteau",
    "monti",
    "pacf_test",
    "pena_rodriguez",
    "scan",
    "simulate_power",
    "test_autocorr",
    "test_panel",
    "weighted_ljung_box",
    "weighted_monti",
    "wooldridge",
]

_adapters.attach(test_autocorr)
_bibliography.cite(globals())
