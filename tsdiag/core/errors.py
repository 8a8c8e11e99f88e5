"""The package's own exception and warning."""

import inspect
import os
import warnings

from statsmodels.tools.sm_exceptions import ModelWarning


class InfeasibleTestError(ValueError):
    """The data cannot support the test: too short, constant, singular or too sparse.

    Examples
    --------
    >>> import tsdiag
    >>> try:
    ...     tsdiag.ljung_box([1] * 20)
    ... except tsdiag.InfeasibleTestError as error:
    ...     print(error)
    data is constant (every value is 1, to rounding), ...
    """


class ConstantError(InfeasibleTestError):
    """The data are constant; the one argument says which, and at what value."""

    def __str__(self) -> str:
        return f"{self.args[0]}, so it has no autocorrelations. Pass a series that varies."


class DiagnosticWarning(ModelWarning):
    """The input can be tested, but may not mean what it seems to.

    Examples
    --------
    >>> import warnings, tsdiag
    >>> with warnings.catch_warnings(action="error", category=tsdiag.DiagnosticWarning):
    ...     result = tsdiag.ljung_box(range(20))
    """


def warn(message: str) -> None:
    """Issue a `DiagnosticWarning` that points at the first caller outside the package."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DiagnosticWarning, stacklevel=level)
