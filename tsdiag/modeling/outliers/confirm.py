"""Which of the events that a search has found are beyond the rest of the distribution."""

from itertools import compress

import numpy as np
from scipy import special

from tsdiag.modeling.outliers.contamination import contamination_pvalue
from tsdiag.modeling.outliers.events import ADDITIVE, LEVEL_SHIFT, Event
from tsdiag.modeling.outliers.interventions import (
    JUMP,
    LONG,
    TESTS_PER_VALUE,
    Fit,
    Interventions,
    Outlier,
)
from tsdiag.modeling.outliers.tails import tail_pvalues

_REFITTED = 4.0  # a further factor in a p-value, as the refit and the robust scale favour the event
_IF_LASTS = 2.0  # in its place, for a shift that shows beyond its start
# Standard errors, set against benchmarks.findings: of a moment; of a shift after its start.
_NOT_NORMAL, _BEYOND = 1.0, 2.0


def confirmed(model: Interventions, found: list[Outlier], fit: Fit) -> list[Outlier]:
    """Compare each t statistic with those of its kind, and of additive outliers, elsewhere."""
    if not found:
        return found
    scan = model.scan(fit.white, fit.adjustment)[0]
    times, kinds, effects, statistics = np.array(found).T[:4]
    statistics, level = statistics / model.inflation, model.alpha
    sudden = (kinds != LEVEL_SHIFT) | (
        statistics**2 < JUMP * (effects / model.robust_sd(fit.white)) ** 2
    )
    lasts = np.array([_lasts(model, fit, outlier) for outlier in found])
    sudden &= ~lasts
    count = TESTS_PER_VALUE * model.nobs * np.where(lasts, _IF_LASTS, _REFITTED)
    pvalues = 2 * count * special.stdtr(model.df, -np.abs(statistics))
    scan[:, times.astype(int)] = 0
    of_tails = np.zeros(len(found))
    for kind in {ADDITIVE, *kinds[sudden].astype(int).tolist()} if sudden.any() else ():
        if len(others := scan[kind, scan[kind] != 0]) >= model.nobs / 2:
            own = tail_pvalues(statistics[sudden], others, level)
            own *= (kinds[sudden] == kind) | (kind == ADDITIVE)
            of_tails[sudden] = np.maximum(of_tails[sudden], own)
    if model.nobs <= LONG and ((left := of_tails > level) & (pvalues <= level)).any():
        before = model.fit(tuple(compress(fit.events, ~left))).white
        values = before[model.present > 0], fit.white[model.present > 0]
        of_tails[left] = contamination_pvalue(*values, statistics[left], kinds[left])
    pvalues = np.maximum(pvalues, of_tails)
    pairs = zip(found, np.maximum(pvalues, 1e-300).tolist(), strict=True)
    return [outlier._replace(pvalue=pvalue) for outlier, pvalue in pairs if pvalue <= level]


def _lasts(model: Interventions, fit: Fit, outlier: Outlier) -> bool:
    """Tell whether a shift shows without its largest innovation, which a heavy tail can give."""
    if outlier.kind != LEVEL_SHIFT or (event := Event(*outlier[:2])) not in fit.events:
        return False
    sd = model.robust_sd(fit.white)
    white = fit.white * np.sign(outlier.size) / sd
    skewness, kurtosis = np.sum(white**3) / 6**0.5, (np.sum(white**4) - 3 * model.nobs) / 24**0.5
    if max(skewness, kurtosis) > _NOT_NORMAL * model.nobs**0.5:
        return False  # a run of values in a long tail is no surprise either
    effect = abs(outlier.size) * model.innovations_of(event, fit) / sd
    products = effect * (white + effect)
    others = np.arange(len(effect)) != products.argmax()
    return bool(products[others].sum() > _BEYOND * np.linalg.norm(effect[others]) + 1e-6)
