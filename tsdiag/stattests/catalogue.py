"""The tests by name."""

import re
from collections.abc import Iterable
from typing import Any

from tsdiag.core.inputs.options import UNKNOWN, nearest, spelled
from tsdiag.stattests.base import AutocorrTest
from tsdiag.stattests.correlogram.acf import ACFTest
from tsdiag.stattests.correlogram.pacf import PACFTest
from tsdiag.stattests.portmanteau.adaptive import AdaptivePortmanteau
from tsdiag.stattests.portmanteau.automatic import AutoPortmanteau
from tsdiag.stattests.portmanteau.box import BoxPierce, LiMcLeod, LjungBox
from tsdiag.stattests.portmanteau.breusch_godfrey import BreuschGodfrey
from tsdiag.stattests.portmanteau.cross import CombinedPortmanteau, CrossPortmanteau
from tsdiag.stattests.portmanteau.cumby_huizinga import CumbyHuizinga
from tsdiag.stattests.portmanteau.durbin_watson import DurbinWatson
from tsdiag.stattests.portmanteau.li_mak import LiMak
from tsdiag.stattests.portmanteau.mcleod_li import McLeodLi
from tsdiag.stattests.portmanteau.mixed import MixedPortmanteau
from tsdiag.stattests.portmanteau.monti import Monti
from tsdiag.stattests.portmanteau.multivariate import Hosking, MahdiMcLeod
from tsdiag.stattests.portmanteau.pena_rodriguez import PenaRodriguez
from tsdiag.stattests.portmanteau.periodogram import CumulativePeriodogram
from tsdiag.stattests.portmanteau.weighted import WeightedLjungBox, WeightedMonti

# The default rows of a report, for one series and for several.
UNIVARIATE = (
    BoxPierce,
    LjungBox,
    LiMcLeod,
    Monti,
    McLeodLi,
    PenaRodriguez,
    MixedPortmanteau,
    ACFTest,
    PACFTest,
)
MULTIVARIATE = (Hosking, LiMcLeod, MahdiMcLeod)
_OTHERS = (
    CrossPortmanteau,
    CombinedPortmanteau,
    WeightedLjungBox,
    WeightedMonti,
    AutoPortmanteau,
    AdaptivePortmanteau,
    BreuschGodfrey,
    LiMak,
    CumbyHuizinga,
    CumulativePeriodogram,
    DurbinWatson,
)

# Tests are immutable, so one instance with default settings serves every call.
BY_NAME: dict[str, AutocorrTest] = {c.name: c() for c in (*UNIVARIATE, *MULTIVARIATE, *_OTHERS)}


def resolve_tests(tests: Any) -> list[AutocorrTest]:
    """Turn a name, a test or a list of them into test objects."""
    several = isinstance(tests, Iterable) and not isinstance(tests, str)
    resolved = [_resolve(test) for test in (tests if several else [tests])]
    if not resolved:
        raise ValueError("tests is empty; name at least one, such as ['ljung_box'].")
    return resolved


def _resolve(test: Any) -> AutocorrTest:
    if isinstance(test, AutocorrTest):
        return test
    if isinstance(test, type) and issubclass(test, AutocorrTest):
        return test()
    if not isinstance(test, str):
        raise TypeError(
            f"tests must hold names such as 'ljung_box' or objects such as LjungBox(); got "
            f"{test!r}. To set the lags, write lags=..."
        )
    stem = re.sub(r"(?i)[-_ ]?test$", "", test)
    name = spelled("adaptive_portmanteau" if stem.lower() == "adaptive" else stem, BY_NAME)
    if name is UNKNOWN:
        raise ValueError(
            f"tests has the unknown name {test!r}; choose from {', '.join(BY_NAME)}."
            + nearest(test, BY_NAME)
        )
    return BY_NAME[name]


def unique_keys(names: Iterable[str]) -> list[str]:
    """Return the tests' names, numbering those that occur again."""
    keys: list[str] = []
    for name in names:
        key, count = name, 1
        while key in keys:
            count += 1
            key = f"{name}_{count}"
        keys.append(key)
    return keys
