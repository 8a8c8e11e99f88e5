"""`test_panel`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.docs import documented
from tsdiag.core.inputs import options
from tsdiag.core.inputs.frames import as_pandas
from tsdiag.core.progress import if_slow
from tsdiag.core.typing import Lags, Period, Rng
from tsdiag.stattests.base import AutocorrTest, procedure_of
from tsdiag.stattests.catalogue import resolve_tests, unique_keys
from tsdiag.stattests.correlogram.per_lag import PerLagTest
from tsdiag.stattests.nulls.registry import NULLS, find
from tsdiag.stattests.planning import Call, Procedure, Seed
from tsdiag.workflows.panel import sources
from tsdiag.workflows.panel.back_test import back_test_of, from_back_test, with_keys
from tsdiag.workflows.panel.combine import combined
from tsdiag.workflows.panel.forecasts import warn_of_other_columns
from tsdiag.workflows.panel.layout import as_long, fits_of_sktime, fits_of_statsforecast
from tsdiag.workflows.panel.lazy import lazy_panel
from tsdiag.workflows.panel.long import from_long
from tsdiag.workflows.panel.runner import run_panel
from tsdiag.workflows.panel.settings import Settings

_ADJUSTMENTS = ("fdr_bh", "fdr_by", "holm", "bonferroni", None)


@documented
def test_panel(
    data: Any,
    tests: str | AutocorrTest | Sequence[str | AutocorrTest] = "verdict",
    *,
    id_col: Any = None,
    time_col: Any = None,
    value_col: Any = None,
    lags: Lags = None,
    model_df: int | Mapping[Any, int] | Sequence[int] | None = None,
    period: Period = None,
    method: str = "auto",
    adjust: str | None = "fdr_bh",
    n_resamples: int | None = None,
    n_jobs: int = 1,
    rng: Rng = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    confirm: bool = True,
    notes: bool = False,
    findings: bool = False,
    horizon: int = 1,
    cutoff_col: Any = None,
) -> Any:
    """Run portmanteau tests on many series, and adjust the p-values across them.

    Parameters
    ----------
    data : DataFrame, 2-D array, mapping, list, StatsForecast or Dask DataFrame
        Wide: a series per column. Long: a row per series and time, in any order, where absent
        times are gaps; or an (id, time) index. A mapping or a list holds series or fitted models.
        A Dask frame is long. A long frame with a column "cutoff" is a back-test, as statsforecast,
        mlforecast and Prophet give: the errors of its other numeric columns are tested.
    tests : str, AutocorrTest or a sequence of them, default "verdict"
        "verdict" is that of each series' own report: the adaptive test, unless `method` is one,
        such as "chi2", that only the textbook test has.
    id_col, time_col, value_col : label, optional
        The columns of a long frame: "unique_id", "ds" and "y" by default. A frame is long if
        one of them is given or it has a column "unique_id". `id_col` may be a list, and so may
        `time_col`, as in ["year", "month"].
    lags : int, optional
        The largest lag. By default each series gets that of a single test.
    model_df : int, mapping, Series or sequence, optional
        One count for all, or one per series: by name, or in the order of the columns.
    period : number or sequence of numbers, optional
        The seasonal period, as in a single test.
    method : str, default "auto"
        As in a single test. Resampling gives each series a stream derived from its name.
    adjust : {"fdr_bh", "fdr_by", "holm", "bonferroni", None}
        How `pvalue_adjusted` allows for the number of series, within each test.
    n_resamples : int, optional
        The number of replicates; 999 by default.
    n_jobs : int, default 1
        The number of threads, or -1 for one per core. Dask uses its own scheduler instead.
    {random}
    alpha : float, default 0.05
        The level at which `pvalue_adjusted` will be read.
    confirm : bool, default True
        Resample the series whose `pvalue_adjusted` would be at most `alpha`, and adjust the
        larger of their two p-values. Limit distributions over-reject so far in their tails.
    notes : bool, default False
        Add a column with each test's notes. Series are then tested one by one.
    findings : bool, default False
        Add a column `finding`: where `pvalue_adjusted` is at most `alpha`, the kind of the first
        finding in the series' own report. It is null elsewhere, and if no cause stands out.
    horizon : int, default 1
        For errors of forecasts this many steps ahead, made at every step. Tests other than
        "cumby_huizinga" then take the residuals of a moving average of order horizon - 1. A
        back-test gives its own horizons, and their overlap.
    cutoff_col : label, optional
        The column of a back-test that has the last time known to each forecast.

    Returns
    -------
    DataFrame
        A row per series and test: `series`, `test`, `lags`, `nobs`, `statistic`, `df`, `pvalue`,
        `pvalue_adjusted`, `method` and `error`. A series that cannot be tested has NaN and its
        reason in `error`, which is otherwise null. A StatsForecast object adds `model`, and a
        back-test `model` and `horizon`. Dask input gives a lazy Dask DataFrame.

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> noise = np.random.default_rng(0).normal(size=100)
    >>> panel = tsdiag.test_panel({"noise": noise, "walk": noise.cumsum(), "flat": [1] * 50})
    >>> panel.series[panel.pvalue_adjusted < 0.05].tolist(), int(panel.error.notna().sum())
    (['walk'], 1)
    """
    adjust = options.check_choice(adjust, "adjust", _ADJUSTMENTS)
    if n_jobs == -1:
        n_jobs = os.cpu_count() or 1
    n_jobs = options.check_integer(n_jobs, "n_jobs (or -1)", 1)
    options.check_periods(period)
    options.check_flag(confirm, "confirm")
    options.check_flag(notes, "notes")
    options.check_flag(findings, "findings")
    call = Call.checked(rng, lags, method, alpha, n_resamples)
    listed = list(tests) if isinstance(tests, Iterable) and not isinstance(tests, str) else [tests]
    horizon = options.check_integer(horizon, "horizon")
    objects = [panel_test(test) for test in listed or resolve_tests(listed)]
    chosen = [_procedure(test, call) if test else None for test in objects]
    keys = unique_keys(test.statistic.name if test else "verdict" for test in chosen)
    # Draw the seed once, so that every partition and thread derives its streams from the same one.
    methods = {test.method(call) for test in chosen if test} | {call.method}
    if rng is not None or "bootstrap" in methods or any(NULLS[m].resamples for m in methods):
        call = call._replace(seed=Seed(options.draw_seed(rng)))

    def settings(names: pd.Index | None) -> Settings:
        counts, level = _check_model_df(model_df, names), call.alpha * bool(confirm and adjust)
        return Settings(
            keys, chosen, call, counts, period, adjust, level, notes, findings, horizon, objects
        )

    labels = id_col, time_col, value_col
    is_lazy = type(data).__module__.startswith("dask") and hasattr(data, "columns")
    data = _with_ids(data) if is_lazy or isinstance(data := as_pandas(data), pd.DataFrame) else data
    back_test = back_test_of(data, labels, cutoff_col)
    if back_test and (horizon > 1 or model_df):
        raise ValueError(
            "A back-test gives its own horizons, and its errors have no model_df. Leave both out."
        )
    if is_lazy:
        return lazy_panel(data, labels, back_test, settings(None))
    further, names = ["model", "horizon"], None
    if back_test:
        source = from_back_test(data, back_test)
    else:
        models = fits_of_statsforecast(data)
        further = further[: models is not None]
        data, columns = as_long(fits_of_sktime(data) if models is None else models, *labels)
        if columns:
            if value_col is None:
                warn_of_other_columns(data, columns)
            source = from_long(data, columns)
        else:
            source = (sources.from_mapping if isinstance(data, Mapping) else sources.from_wide)(
                data
            )
            names = source.names
    resolved = settings(names)
    part = run_panel(source, resolved, n_jobs, progress)
    table = combined([part], resolved, progress=if_slow(progress))
    return with_keys(table, further) if further else table


test_panel.__test__ = False  # type: ignore[attr-defined]


def _with_ids(frame: Any) -> Any:
    """Move the ids of a back-test from its index, where older libraries leave them."""
    is_indexed = "cutoff" in frame.columns and frame.index.name == "unique_id"
    return frame.reset_index() if is_indexed and "unique_id" not in frame.columns else frame


def panel_test(named: Any) -> AutocorrTest | None:
    if isinstance(named, str) and options.spelled(named, ["verdict"]) == "verdict":
        return None
    [test] = resolve_tests(named)
    if isinstance(test, PerLagTest):
        raise ValueError(
            f"tests has {test.name!r}, which gives a p-value per lag; name a "
            "portmanteau test, such as 'ljung_box'."
        )
    return test


def _procedure(test: AutocorrTest, call: Call) -> Procedure:
    procedure = procedure_of(test)
    find(procedure.statistic, procedure.method(call))
    return procedure.with_settings(rng=None if test.rng is None else options.draw_seed(test.rng))


def _check_model_df(model_df: Any, names: pd.Index | None) -> int | dict[Any, int] | None:
    if isinstance(model_df, Mapping | pd.Series):
        return {name: options.check_integer(df, "model_df", 0) for name, df in model_df.items()}
    if np.ndim(model_df) == 0:
        return None if model_df is None else options.check_integer(model_df, "model_df", 0)
    if names is None or len(names) != len(model_df) or not names.is_unique:
        raise ValueError(
            f"model_df has {len(model_df)} entries; a sequence needs one for each distinctly "
            "named column. For a long frame pass a mapping from names to counts."
        )
    return _check_model_df(dict(zip(names, model_df, strict=True)), None)
