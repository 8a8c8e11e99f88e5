"""VAR and VARMAX."""

import numpy as np

from tsdiag.adapters.fit import Fit
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.data.estimation import Estimation
from tsdiag.data.record import Origin, Record


def adapt_var(fit: Fit) -> Record:
    """Test the least-squares residuals; the design matrix is the gradient."""
    results, order = fit.results, fit.results.k_ar
    design = np.asarray(results.endog_lagged, dtype=float).T.copy()
    others, lagged = np.split(design, [len(design) - order * results.neqs])
    estimation = Estimation(
        regressors=others if len(others) else None,
        lagged=lagged if order else None,
        var_coefs=np.array(results.coefs) if order else None,
    )
    origin = Origin(f"VAR({order})", "residuals", "the lag order", order)
    return fit.residuals(np.asarray(results.resid), origin, estimation)


def adapt_varmax(fit: Fit) -> Record:
    """Test the innovations. Only a VAR with every coefficient free can be refitted."""
    model, innovations = fit.model, clean_innovations(fit)
    p, q = model.k_ar, model.k_ma
    # The coefficients apply to the errors' own covariance, which standardising removed.
    root = np.linalg.cholesky(fit.results.filter_results.state_cov[..., 0])
    notes, estimation = innovations.notes, Estimation()
    if any(name.startswith("L") for name in fit.results.fixed_params):
        notes += ("model_df counts the fixed coefficients too, so p-values can be too small.",)
    elif q == 0 and not innovations.out_of_sample:
        estimation = Estimation(
            regressors=None if model.exog is None else np.array(model.exog, dtype=float).T,
            var_coefs=np.array(fit.results.coefficient_matrices_var),
        )
    origin = Origin(
        f"VARMAX({p},{q})", "innovations", "the lag order p + q", innovations.dropped, notes
    )
    model_df = 0 if innovations.out_of_sample else p + q
    return fit.residuals(innovations.values @ root.T, origin, estimation, model_df=model_df)
