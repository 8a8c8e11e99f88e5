"""The other ways in which a variance changes, which `decomposition.variance` has compared."""

from collections.abc import Iterator

from tsdiag.modeling.decomposition.variance import Change
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import Case
from tsdiag.report.findings.season import as_period

_JOINT_SHARE = 0.4  # of alpha; several series have no other test of the variance to share it with
_GARCH = "arch.arch_model(residuals{}, mean='Zero', rescale=True).fit()"
_CLUSTERING = "There is volatility clustering: large errors follow large ones."


def shift(case: Case) -> Iterator[Finding]:
    if found := case.variance(Change.SHIFT):
        times, scale = found.times, found.scale
        changes = (f"{scale[t] / scale[t - 1]:.2g} at {case.place(t)}" for t in times)
        yield Finding(
            "variance_shift",
            found.pvalue,
            f"The standard deviation changes by a factor of {', and of '.join(changes)}.",
            positions=tuple(map(case.position, times)),
            _advice="Base prediction intervals on the errors since then: "
            f"`np.std(residuals[-{len(scale) - times[-1]}:])`.",
        )


def seasonal(case: Case) -> Iterator[Finding]:
    if found := case.variance(Change.SEASONAL):
        period = as_period(found.parameter)
        yield Finding(
            "seasonal_variance",
            found.pvalue,
            f"The variance follows a season of period {period:g}.",
            period=period,
            _advice="Give each part of the season its own prediction interval: "
            f"`pd.Series(np.ravel(residuals)){case.settled}.groupby(lambda t: t % {round(period)})"
            ".std()`.",
        )


def clustering(case: Case) -> Iterator[Finding]:
    if found := case.variance(Change.CLUSTERING):
        advice = "More ARMA terms will not help. For prediction intervals, fit GARCH: "
        advice += f"`{_GARCH.format(case.settled)}`."
        if case.record.estimation.variance:
            advice = "Raise the orders of the variance model, or let it be asymmetric."
        yield Finding("volatility_clustering", found.pvalue, _CLUSTERING, _advice=advice)


def joint_clustering(case: Case) -> Iterator[Finding]:
    if (pvalue := float(case.arch_pvalues[-1])) <= _JOINT_SHARE * case.alpha:
        advice = (
            "Call test_autocorr on each column of the residuals, to see how its variance moves."
        )
        yield Finding("volatility_clustering", pvalue, _CLUSTERING, _advice=advice)
