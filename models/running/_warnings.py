"""The warnings that models give."""


class ConvergenceWarning(UserWarning):
    """The draws, or a maximum, should not be trusted yet."""


class SamplerWarning(UserWarning):
    """A variable is sampled by a general method because its fast step does not fit the graph."""


class ModelWarning(UserWarning):
    """The model differs from what was asked for, or from what was saved."""
