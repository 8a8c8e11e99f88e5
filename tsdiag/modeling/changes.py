"""The findings: what the best model has and the user's lacks, or the reverse."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.modeling import constants, error_words
from tsdiag.modeling.costs import power_multiplicity
from tsdiag.modeling.finding import KINDS, Finding, finding_of
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.model import WHITE, Model
from tsdiag.modeling.outlier_table import event_sizes
from tsdiag.modeling.periods import season_multiplicity
from tsdiag.modeling.prices import Multiplicity
from tsdiag.modeling.search import Solution, dropped_lags, pvalue_of_difference
from tsdiag.modeling.term import FeedbackTerm, MeanTerm
from tsdiag.modeling.terms import level_variance
from tsdiag.modeling.terms.trend import Trend
from tsdiag.modeling.transform import transform_name
from tsdiag.modeling.wording import Wording, Words, counted


def findings_of(solution: Solution, record: Record) -> list[Finding]:
    """Return them in the order in which to act. `record` is that of the user's model."""
    changes = _Changes(solution, record)
    findings = [*changes.of_power(), *changes.of_terms(), *changes.of_errors(), *changes.of_noise()]
    return sorted(findings, key=lambda finding: KINDS.index(finding.kind))


class _Changes:
    """A finding's p-value is the likelihood ratio's for dropping it, times its places."""

    def __init__(self, solution: Solution, record: Record) -> None:
        self.solution, self.fit, self.objective = solution, solution.fit, solution.objective
        self.costs = self.objective.costs
        self.best, self.own = self.fit.model, self.costs.own
        sizes = event_sizes(self.fit)
        self.wording = Wording(record, self.fit.data.first, self.own.differences, sizes)

    def of_power(self) -> Iterator[Finding]:
        if (power := self.best.power) is not None and power != self.own.power:
            gain = self._gain_over(self.best._replace(power=self.own.power))
            words = Words(level_variance.MESSAGE, f"Fit {transform_name(power)} of the series.")
            pvalue = power_multiplicity(self.best).pvalue(gain)
            yield finding_of("variance_with_level", pvalue, words, gain, power)

    def of_terms(self) -> Iterator[Finding]:
        groups: dict[tuple[str, float], list[MeanTerm]] = defaultdict(list)
        for term in self.best.terms:
            if not (self.costs.is_free(term) or self._comes_with_another_change(term)):
                groups[term.topic(self.own.differences)].append(term)
        for (kind, _), group in groups.items():
            strongest = max(group, key=self.fit.loss_without)
            gain = self._gain_over(self.best.without([strongest]))
            pvalue = strongest.multiplicity(self.costs.prices, self.best.differences, ()).pvalue(
                gain
            )
            if len(group) > 1:
                gain = self._gain_over(self.best.without(group))
            words = group[-1].words(group, self.wording)
            words = words._replace(message=words.message + self._or_else(kind))
            yield finding_of(kind, pvalue, words, gain)

    def _comes_with_another_change(self, term: MeanTerm) -> bool:
        """A transform brings a mean, and a new difference its drift."""
        if term == Trend(0):
            return self.best.power != self.own.power
        return term == Trend(1) and self.best.differences.total > self.own.differences.total

    def _or_else(self, kind: str) -> str:
        """Name the closest rival term for those of this kind, and the closest rival errors."""
        limit = self.objective.score(self.fit) + constants.CLOSE_RIVAL
        close = {model: score for model, score in self.objective.scores.items() if score < limit}
        other_term = other_errors = ""
        for model in sorted(close, key=close.__getitem__):
            kinds = {term.topic(self.own.differences)[0] for term in model.terms}
            if kind not in kinds and model.power == self.best.power:
                if name := self._term_of_rival(model):
                    other_term = other_term or name
                else:
                    other_errors = other_errors or self._errors_of_rival(model)
        names = " or ".join(filter(None, [other_term, other_errors]))
        return f", or else {names}" if names else ""

    def _term_of_rival(self, model: Model) -> str:
        for term in model.terms:
            if term not in self.best.terms and not self.costs.is_free(term) and term != Trend(0):
                near = f" near {self.wording.place(term.time)}" if term in model.events else ""
                return counted(1, term.noun) + near
        return ""

    def _errors_of_rival(self, model: Model) -> str:
        if (
            self.costs.ordinary_multiplicity(model).df
            > self.costs.ordinary_multiplicity(self.best).df
        ):
            return "persistent autocorrelation"
        return "seasonal autocorrelation" if any(model.seasonal_order) else ""

    def of_errors(self) -> Iterator[Finding]:
        best, own, record = self.best, self.own, self.wording.record
        if best.differences.d > own.differences.d:
            undifferenced = best.differences._replace(d=own.differences.d)
            drift = [Trend(1)] if 1 in best.trend and not self.costs.is_free(Trend(1)) else []
            null = best.without(drift)._replace(
                differences=undifferenced, orders=(*own.orders[:2], *best.orders[2:])
            )
            df, places = self.costs.ordinary_multiplicity(best)
            multiplicity = Multiplicity(df + len(drift), places)
            yield self._tested("unit_root", null, multiplicity, error_words.unit_root(record))

        # Beside a shift or a bend, a difference is needless only once those are in the model.
        added = [term for term in best.terms if not self.costs.is_free(term) and term != Trend(1)]
        if not any(term.moves_level for term in added):
            for lag in dropped_lags(own.differences, best.differences):
                pvalue = pvalue_of_difference(self.solution, lag)
                yield finding_of(
                    "overdifferenced", pvalue, error_words.overdifferenced(record, lag)
                )

        yield from self._of_seasonal_errors()
        if count := int(np.subtract(best.orders[:2], own.orders[:2]).clip(0).sum()):
            null = best._replace(orders=(*own.orders[:2], *best.orders[2:]))
            kind, words = "short_lags", error_words.short_lags(record, self._strongest_lags(null))
            if self._is_a_difference(1):
                kind, words = "overdifferenced", error_words.overdifferenced(record, 1)
            finding = self._tested(kind, null, Multiplicity(count, constants.ARMA_PLACES), words)
            # What these terms gain beside other differences is no reason to take them first.
            is_secondary = best.differences.lags != own.differences.lags
            yield replace(finding, _gain=0.0) if is_secondary else finding

    def _of_seasonal_errors(self) -> Iterator[Finding]:
        best, own, period = self.best, self.own, self.best.differences.period
        is_differenced = best.differences.seasonal > own.differences.seasonal
        if not (is_differenced or np.greater(best.orders[2:], own.orders[2:]).any()):
            return
        seasonal = min(best.differences.seasonal, own.differences.seasonal)
        null = best._replace(
            orders=(*best.orders[:2], *own.orders[2:]),
            differences=best.differences._replace(seasonal=seasonal),
        )
        multiplicity = self.costs.seasonal_multiplicity(best)
        if is_differenced:
            multiplicity = season_multiplicity(self.costs.prices, period, period // 2)
        kind, words = "season", error_words.season(self.wording, period, is_differenced)
        if self._is_a_difference(period):
            kind, words = (
                "overdifferenced",
                error_words.overdifferenced(self.wording.record, period),
            )
        yield self._tested(kind, null, multiplicity, words)

    def _is_a_difference(self, lag: int) -> bool:
        """Tell whether a plain series has an MA root at 1, as if it had been differenced."""
        if self.wording.record.has_model or lag in self.best.differences.lags:
            return False
        ma = [f.polynomial for f in self.fit.factors if (f.kind, f.stride) == ("MA", lag)]
        distances = np.abs(inverse_roots(ma[0]) - 1) if ma else np.ones(0)
        return bool((distances < (1 - constants.NEEDED_MA_ROOT) / 2).any())

    def _strongest_lags(self, null: Model) -> tuple[int, ...]:
        """Return the lags at which the residuals correlate most without the added ARMA terms."""
        residuals = self._fitted(null).residuals
        reach = min(sum(self.best.orders[:2]) + 2, len(residuals) - 1)
        sizes = np.abs(lagged_products(residuals, residuals, reach)[1:])
        return tuple((1 + np.flatnonzero(sizes > 0.7 * sizes.max())).tolist()[:3])

    def of_noise(self) -> Iterator[Finding]:
        noise, prices = self.objective.noise, self.costs.prices
        if not noise.terms:
            return
        innovations = Fit(self.fit.data, self.best, self.fit.factors).innovations(prices)
        for term in noise.terms:
            gain = noise.gain(innovations) - noise.without(term).gain(innovations)
            pvalue = term.multiplicity(prices, self.best.differences, ()).pvalue(term.tested(gain))
            wording = self._of_feedback() if isinstance(term, FeedbackTerm) else self.wording
            words = term.words([term], wording)
            yield finding_of(term.topic(self.own.differences)[0], pvalue, words, gain)

    def _of_feedback(self) -> Wording:
        """Describe the stationary series on which a nonlinear term was found."""
        best, past, before = self.best, self.fit.past, self.fit.data.residualised
        name, steps = "the value", ["w = np.asarray(y, float)"]
        order = self.wording.record.estimation.order
        if before is not None and before.series is None:
            name, steps = "the residual", ["w = np.asarray(residuals)"]
        elif before is None:
            if best.power is not None:
                name = transform_name(best.power)
                steps.append(f"w = scipy.special.boxcox(w, {best.power:g})")
            if self.fit.has_moving_mean:
                powers = f"np.vander(np.arange(len(w)), {max(best.trend, default=0) + 1})"
                steps.append(
                    f"d = np.c_[exog, {powers}]" if len(self.fit.data.x) else f"d = {powers}"
                )
                steps.append("w = w - d @ sm.OLS(w, d, missing='drop').fit().params")
            for lag in best.differences.lags:
                name = "the change"
                steps.append(f"w = w[{lag}:] - w[:-{lag}]")
            name += ", less its trend, season or regressors," * self.fit.has_moving_mean
        spread = float(past.unit * past.values[past.present].std())
        described = name, tuple(steps), spread, min(order, 24)
        return Wording(
            self.wording.record, self.wording.first, self.own.differences, {}, *described
        )

    def _tested(self, kind: str, null: Model, multiplicity: Multiplicity, words: Words) -> Finding:
        gain = self._gain_over(null.with_terms([*null.terms, *self.costs.free_terms[:1]]))
        return finding_of(kind, multiplicity.pvalue(gain), words, gain)

    def _gain_over(self, null: Model) -> float:
        """Return the likelihood ratio statistic against a smaller model, with Bartlett's factor."""
        ratio = self.objective.deviance(self._fitted(null)) - self.objective.deviance(self.fit)
        return ratio / min(self.objective.inflation(self.best), self.fit.data.nobs)

    def _fitted(self, model: Model) -> Fit:
        if model.orders == self.best.orders:
            return self.objective.estimated(model, self.fit.factors)
        white = self.objective.fit(model._replace(orders=WHITE))
        return self.objective.with_best_orders(white, [model.orders])
