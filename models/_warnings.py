"""The warnings that models give."""

import warnings
from pathlib import Path

_OURS = tuple(str(Path(__file__).parents[1] / folder) for folder in ("models", "diagnostics"))


class ConvergenceWarning(UserWarning):
    """The draws, or a maximum, should not be trusted yet."""


class SamplerWarning(UserWarning):
    """A variable is sampled by a general method because its fast step does not fit the graph."""


class ModelWarning(UserWarning):
    """The model differs from what was asked for, or from what was saved."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the user's own line."""
    warnings.warn(message, category, skip_file_prefixes=_OURS, stacklevel=2)
