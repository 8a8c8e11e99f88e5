"""Every type that tsdiag returns, for annotations and ``isinstance``. Do not construct them.

Examples
--------
>>> import tsdiag
>>> isinstance(tsdiag.test_autocorr(range(30)), tsdiag.typing.Report)
True
"""

from tsdiag.core.display.summary import Summary
from tsdiag.core.engine.sample import Sample
from tsdiag.modeling.finding import Finding
from tsdiag.modeling.outlier_table import Outliers
from tsdiag.report.result import Report
from tsdiag.stattests.results.comparison import BandComparison
from tsdiag.stattests.results.correlogram import CorrelogramResult
from tsdiag.stattests.results.cross import CrossCorrelationResult
from tsdiag.stattests.results.periodogram import PeriodogramResult
from tsdiag.stattests.results.portmanteau import PortmanteauResult
from tsdiag.workflows.ar1.group import AR1Group
from tsdiag.workflows.ar1.result import AR1Result
from tsdiag.workflows.identify.canonical import SCANResult
from tsdiag.workflows.identify.extended_acf import ESACFResult
from tsdiag.workflows.identify.result import OrderSelection
from tsdiag.workflows.improvement.result import Improvement
from tsdiag.workflows.panel.wooldridge_result import WooldridgeResult
from tsdiag.workflows.power.result import PowerTable

__all__ = [
    "AR1Group",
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
    "PowerTable",
    "Report",
    "SCANResult",
    "Sample",
    "Summary",
    "WooldridgeResult",
]
