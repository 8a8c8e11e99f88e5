"""Notes: sentences for the user, each with a code for the program to branch on."""

from collections.abc import Iterable
from enum import Enum, auto


class Code(Enum):
    """What a note is about. A member is called with the text: ``Code.GAPS("3 are missing.")``."""

    # The data
    DATES = auto()
    GAPS = auto()
    MISSING_CODE = auto()
    NEARLY_CONSTANT = auto()
    START_UP = auto()
    SHORT_SERIES = auto()
    SPARSE = auto()
    NON_NORMAL = auto()
    ARCH_EFFECTS = auto()
    AUTOCORRELATED = auto()
    OUTLIERS = auto()
    SEASON = auto()
    TRANSFORM = auto()
    CALENDAR = auto()
    LATE_SHOCK = auto()
    # The fit
    NOT_CONVERGED = auto()
    INEFFICIENT = auto()
    UNKNOWN_TRANSFORMER = auto()
    BAD_SCALE = auto()
    OTHER_DATA = auto()
    MODEL_DF = auto()
    REGRESSORS = auto()
    BIASED_FIT = auto()
    FITTED_VARIANCE = auto()
    LOST_CONSTANT = auto()
    NEAR_UNIT_ROOT = auto()
    OVERDIFFERENCED = auto()
    CANCELLING_ROOTS = auto()
    # The test
    COEFFICIENTS_UNKNOWN = auto()
    MANY_LAGS = auto()
    LIBERAL = auto()
    CONSERVATIVE = auto()
    METHOD_REPLACED = auto()
    STATISTIC_REPLACED = auto()
    REPLICATES = auto()
    EXTRAPOLATED = auto()
    INFEASIBLE = auto()
    # How the data were read, and what a report leaves out
    NIGHTS = auto()
    SHARED_SHOCKS = auto()
    NO_ERRORS = auto()

    def __call__(self, text: str) -> "Note":
        note = Note(text)
        note.code = self
        return note


class Note(str):
    """A string to the user. Make one by calling its `Code`."""

    code: Code


Notes = tuple[Note, ...]


def has_note(notes: Iterable[str], code: Code) -> bool:
    return any(isinstance(note, Note) and note.code is code for note in notes)
