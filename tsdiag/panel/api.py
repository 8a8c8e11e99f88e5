"""`test_panel`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsdiag._docs import documented
from tsdiag._typing import Lags, Period, Rng
from tsdiag.base import AutocorrTest, procedure_of
from tsdiag.catalogue import resolve_tests
from tsdiag.correlogram.per_lag import PerLagTest
from tsdiag.data.options import check_choice, check_integer, check_periods, draw_seed
from tsdiag.nulls import registry
from tsdiag.panel import sources
from tsdiag.panel.lazy import lazy_panel
from tsdiag.panel.runner import Settings, adjusted, run_panel
from tsdiag.planning import Call, Procedure, Seed


@documented
def test_panel(
    data: Any,
    tests: str | AutocorrTest | Sequence[str | AutocorrTest] = "ljung_box",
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
    progress: bool = False,
) -> Any:
    """Run portmanteau tests on many series, and adjust the p-values across them.

    Parameters
    ----------
    data : DataFrame, 2-D array, mapping or Dask DataFrame
        Wide: a series per column. Long: a row per series and time, in any order, where absent
        times are gaps. A mapping takes names to series or fitted models. A Dask frame is long.
    tests : str, AutocorrTest or a sequence of them, default "ljung_box"
    id_col, time_col, value_col : label, optional
        The columns of a long frame: "unique_id", "ds" and "y" by default. A frame is long if
        one of them is given or it has a column "unique_id".
    lags : int, optional
        The largest lag. By default each series gets that of a single test.
    model_df : int, mapping, Series or sequence, optional
        One count for all, or one per series: by name, or in the order of the columns.
    period : int, optional
        The seasonal period. It changes the default `lags` only.
    method : str, default "auto"
        As in a single test. Resampling gives each series a stream derived from its name.
    adjust : {"fdr_bh", "fdr_by", "holm", "bonferroni", None}
        How `pvalue_adjusted` allows for the number of series, within each test.
    n_resamples : int, optional
        The number of replicates; 999 by default.
    n_jobs : int, default 1
        The number of threads, or -1 for one per core. Dask uses its own scheduler instead.
    {random}

    Returns
    -------
    DataFrame
        A row per series and test: `series`, `test`, `lags`, `nobs`, `statistic`, `df`, `pvalue`,
        `pvalue_adjusted`, `method` and `error`. A series that cannot be tested has NaN and its
        reason in `error`, which is otherwise null. Dask input gives a lazy Dask DataFrame.

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> noise = np.random.default_rng(0).normal(size=100)
    >>> panel = tsdiag.test_panel({"noise": noise, "walk": noise.cumsum(), "flat": [1] * 50})
    >>> panel.series[panel.pvalue_adjusted < 0.05].tolist(), int(panel.error.notna().sum())
    (['walk'], 1)
    """
    check_choice(adjust, "adjust", ("fdr_bh", "fdr_by", "holm", "bonferroni", None))
    n_jobs = (os.cpu_count() or 1) if n_jobs == -1 else check_integer(n_jobs, "n_jobs (or -1)", 1)
    check_periods(period)
    call = Call.checked(rng, lags, method, 0.05, n_resamples)
    chosen = [_procedure(test, call) for test in resolve_tests(tests)]
    # Every partition and thread must start from the same number.
    if rng is not None or method != "auto" or any(p.method(call) != "auto" for p in chosen):
        call = call._replace(seed=Seed(draw_seed(rng)))

    def settings(names: pd.Index | None) -> Settings:
        return Settings(chosen, call, _check_model_df(model_df, names), period)

    labels = id_col, time_col, value_col
    if type(data).__module__.startswith("dask") and hasattr(data, "columns"):
        return lazy_panel(data, sources.long_columns(data.columns, *labels), settings(None), adjust)
    data = sources.as_frame(data, id_col, time_col)
    named = any(label is not None for label in labels)
    if isinstance(data, pd.DataFrame) and (named or "unique_id" in data.columns):
        source, names = sources.from_long(data, sources.long_columns(data.columns, *labels)), None
    elif named:
        raise TypeError(
            f"id_col, time_col and value_col need a long DataFrame; got {type(data).__name__}."
        )
    else:
        source = (sources.from_mapping if isinstance(data, Mapping) else sources.from_wide)(data)
        names = source.names
    return adjusted(run_panel(source, settings(names), n_jobs, progress), adjust)


test_panel.__test__ = False  # type: ignore[attr-defined]


def _procedure(test: AutocorrTest, call: Call) -> Procedure:
    if isinstance(test, PerLagTest):
        raise ValueError(
            f"tests has {test.name!r}, which gives a p-value per lag; test_panel takes "
            "portmanteau tests such as 'ljung_box'."
        )
    procedure = procedure_of(test)
    registry.find(procedure.statistic, procedure.method(call))
    return procedure if test.rng is None else procedure.with_settings(rng=draw_seed(test.rng))


def _check_model_df(model_df: Any, names: pd.Index | None) -> int | dict[Any, int] | None:
    if isinstance(model_df, Mapping | pd.Series):
        return {name: check_integer(count, "model_df", 0) for name, count in model_df.items()}
    if np.ndim(model_df) == 0:
        return None if model_df is None else check_integer(model_df, "model_df", 0)
    if names is None or len(names) != len(model_df) or not names.is_unique:
        raise ValueError(
            f"model_df has {len(model_df)} entries; a sequence needs one for each distinctly "
            "named column. For a long frame pass a mapping from names to counts."
        )
    return _check_model_df(dict(zip(names, model_df, strict=True)), None)
