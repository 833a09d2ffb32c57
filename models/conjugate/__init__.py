"""What the models with a conjugate VAR share."""

from termzoo.models.conjugate._var import (
    LAW,
    ConjugateVAR,
    lagged_rows,
    own_covariance,
    regressor_names,
)

__all__ = ["LAW", "ConjugateVAR", "lagged_rows", "own_covariance", "regressor_names"]
