"""Autocorrelation diagnostics for statsmodels.

Importing this package adds ``test_autocorr`` to statsmodels results. The names in ``__all__``
and `tsdiag.typing` are the public API; the other modules are not.
"""

from tsdiag import _bibliography
from tsdiag import adapters as _adapters
from tsdiag import typing as typing
from tsdiag.ar1.estimate import compare_ar1, estimate_ar1
from tsdiag.base import AutocorrTest
from tsdiag.correlogram.acf import ACFTest, acf_test
from tsdiag.correlogram.compare import compare_bands
from tsdiag.correlogram.cross import ccf_test
from tsdiag.correlogram.pacf import PACFTest, pacf_test
from tsdiag.errors import DiagnosticWarning, InfeasibleTestError
from tsdiag.fit.residuals import Residuals
from tsdiag.identify.canonical import scan
from tsdiag.identify.extended_acf import esacf
from tsdiag.identify.search import identify_order
from tsdiag.improvement.api import improve
from tsdiag.outliers.api import find_outliers
from tsdiag.panel.api import test_panel
from tsdiag.panel.wooldridge import wooldridge
from tsdiag.portmanteau.adaptive import AdaptivePortmanteau, adaptive_portmanteau
from tsdiag.portmanteau.automatic import AutoPortmanteau, auto_portmanteau
from tsdiag.portmanteau.box import BoxPierce, LiMcLeod, LjungBox, box_pierce, li_mcleod, ljung_box
from tsdiag.portmanteau.breusch_godfrey import BreuschGodfrey, breusch_godfrey
from tsdiag.portmanteau.cross import (
    CombinedPortmanteau,
    CrossPortmanteau,
    combined_portmanteau,
    cross_portmanteau,
)
from tsdiag.portmanteau.cumby_huizinga import CumbyHuizinga, cumby_huizinga
from tsdiag.portmanteau.durbin_watson import DurbinWatson, durbin_watson
from tsdiag.portmanteau.li_mak import LiMak, li_mak
from tsdiag.portmanteau.mcleod_li import McLeodLi, mcleod_li
from tsdiag.portmanteau.mixed import MixedPortmanteau, mixed_portmanteau
from tsdiag.portmanteau.monti import Monti, monti
from tsdiag.portmanteau.multivariate import Hosking, MahdiMcLeod, hosking, mahdi_mcleod
from tsdiag.portmanteau.pena_rodriguez import PenaRodriguez, pena_rodriguez
from tsdiag.portmanteau.periodogram import CumulativePeriodogram, cumulative_periodogram
from tsdiag.portmanteau.weighted import (
    WeightedLjungBox,
    WeightedMonti,
    weighted_ljung_box,
    weighted_monti,
)
from tsdiag.report.api import test_autocorr

__version__ = "0.3.0"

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
    "test_autocorr",
    "test_panel",
    "weighted_ljung_box",
    "weighted_monti",
    "wooldridge",
]

_adapters.attach(test_autocorr)
_bibliography.cite(globals())
