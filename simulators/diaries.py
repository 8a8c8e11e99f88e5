"""Diary studies: many people, each with a short AR(1) series and a φ of their own."""

import numpy as np
import pandas as pd
from scipy import special

FIVE_POINTS = np.array([-1.3, -0.45, 0.45, 1.3])  # where a standard normal is cut


def diary(rng, people, length, mean=0.35, sd=0.15, missing=0.2, is_rated=False, beeps=5):
    """Return a long frame, without its missing rows, and each φ on the scale observed."""
    phi = np.clip(rng.normal(mean, sd, people), -0.95, 0.95)
    y = rng.normal(size=(length, people))
    for t in range(1, length):
        y[t] = phi * y[t - 1] + np.sqrt(1 - phi**2) * y[t]
    if is_rated:
        y, phi = 1.0 + FIVE_POINTS.searchsorted(y), _rated_correlation(phi)
    else:
        y = rng.normal(50, 10, people) + rng.lognormal(1, 0.4, people) * y
    t, person = np.divmod(np.arange(y.size), people)
    columns = {"person": person, "t": t, "day": t // beeps, "beep": t % beeps, "mood": y.ravel()}
    return pd.DataFrame(columns)[rng.random(y.size) >= missing], phi


def _rated_correlation(phi):
    """Return the correlation after the cuts, by Mehler's series."""
    orders = np.arange(1, 100)
    densities = np.exp(-(FIVE_POINTS**2) / 2) / np.sqrt(2 * np.pi)
    hermite = special.eval_hermitenorm(orders[:, None] - 1, FIVE_POINTS)
    terms = np.square(hermite @ densities) / special.factorial(orders)
    shares = np.diff(special.ndtr(FIVE_POINTS), prepend=0, append=1)
    return phi[:, None] ** orders @ terms / (shares @ (np.arange(5) - 2) ** 2)


def population_mean(mean=0.35, sd=0.15, is_rated=False):
    phi = np.clip(mean + sd * special.ndtri((np.arange(2000) + 0.5) / 2000), -0.95, 0.95)
    return (_rated_correlation(phi) if is_rated else phi).mean()
