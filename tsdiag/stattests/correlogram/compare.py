"""Several kinds of bounds for one correlogram, side by side."""

from collections.abc import Sequence
from typing import Any

from tsdiag.adapters import to_residuals
from tsdiag.core.docs import documented
from tsdiag.core.fit.subject import Subject
from tsdiag.core.inputs.options import check_choice
from tsdiag.core.typing import Lags, Rng
from tsdiag.stattests.base import run_together
from tsdiag.stattests.correlogram.acf import ACFTest
from tsdiag.stattests.correlogram.pacf import PACFTest
from tsdiag.stattests.nulls.registry import NULLS
from tsdiag.stattests.planning import Call, Seed
from tsdiag.stattests.results.comparison import BandComparison

_KE_ZHANG = ("normal", "bartlett", "surrogate", "surrogate_bca", "block", "block_bca")
_FOR_RESIDUALS = ("normal", "model", "robust", "surrogate", "wild")


@documented
def compare_bands(
    data: Any,
    lags: Lags = None,
    *,
    kind: str = "acf",
    methods: Sequence[str] | None = None,
    adjust: str | None = None,
    alpha: float = 0.05,
    n_resamples: int = 2000,
    rng: Rng = None,
    progress: bool | None = None,
) -> BandComparison:
    """Test the ACF or the PACF by several methods, for one table and one plot.

    Parameters
    ----------
    {data}
    {band_lags}
    kind : {"acf", "pacf"}
    methods : sequence of str, optional
        Methods of `acf_test` or `pacf_test`; "surrogate_bca" and "block_bca" ask for BCa
        bounds. The default is Ke and Zhang's set for a plain series, and "normal", "model",
        "robust", "surrogate" and "wild" for a fit.
    adjust : {None, "holm", "fdr_bh", "simultaneous"}
        Allow for testing many lags.
    {settings}

    Returns
    -------
    BandComparison

    {nile_example}
    >>> bands = tsdiag.compare_bands(flow, lags=3, methods=["normal", "block_bca"], rng=0)
    >>> bands["block_bca"].bounds
    'confidence interval'
    """
    kind = check_choice(kind, "kind", ("acf", "pacf"))
    residuals = to_residuals(data)
    test = ACFTest if kind == "acf" else PACFTest
    if methods is None:
        usual = _FOR_RESIDUALS if residuals.model_df else _KE_ZHANG
        methods = [m for m in usual if kind == "acf" or m != "bartlett"]
    known = [*NULLS, "surrogate_bca", "block_bca"]
    asked = [methods] if isinstance(methods, str) else methods
    labels = list(dict.fromkeys(check_choice(method, "each method", known) for method in asked))
    if not labels:
        raise ValueError("methods is empty; name some, such as ['normal', 'surrogate'].")
    tests = [
        test(
            lags,
            method=str(label).removesuffix("_bca"),
            interval="bca" if str(label).endswith("_bca") else "percentile",
            adjust=adjust,
            alpha=alpha,
            n_resamples=n_resamples,
        )
        for label in labels
    ]
    results = run_together(tests, residuals, Call(Seed(rng), progress))
    assumptions = tuple({r.method: NULLS[r.method].assumes for r in results}.items())
    labelled = tuple(zip(labels, results, strict=True))
    return BandComparison(labelled, Subject.of(residuals), assumptions)
