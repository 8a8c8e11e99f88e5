"""Every type that tsdiag returns, for annotations and ``isinstance``. Do not construct them.

Examples
--------
>>> import tsdiag
>>> isinstance(tsdiag.test_autocorr(range(30)), tsdiag.typing.Report)
True
"""

from tsdiag.ar1.result import AR1Result
from tsdiag.display.summary import Summary
from tsdiag.engine.sample import Sample
from tsdiag.identify.canonical import SCANResult
from tsdiag.identify.extended_acf import ESACFResult
from tsdiag.identify.result import OrderSelection
from tsdiag.improvement.result import Improvement
from tsdiag.report.result import Report
from tsdiag.results.comparison import BandComparison
from tsdiag.results.correlogram import CorrelogramResult
from tsdiag.results.cross import CrossCorrelationResult
from tsdiag.results.finding import Finding
from tsdiag.results.outliers import Outliers
from tsdiag.results.periodogram import PeriodogramResult
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.results.wooldridge import WooldridgeResult

__all__ = [
    "AR1Result",
    "BandComparison",
    "CorrelogramResult",
    "CrossCorrelationResult",
    "ESACFResult",
    "Finding",
    "Improvement",
    "OrderSelection",
    "Outliers",
    "PeriodogramResult",
    "PortmanteauResult",
    "Report",
    "SCANResult",
    "Sample",
    "Summary",
    "WooldridgeResult",
]
