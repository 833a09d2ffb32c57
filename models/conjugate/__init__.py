"""What the models with a conjugate VAR share."""

from termzoo.models.conjugate._design import lagged_rows, own_residuals, regressor_names
from termzoo.models.conjugate._separate import SeparableVAR
from termzoo.models.conjugate._var import LAW, ConjugateVAR, own_covariance

__all__ = [
    "LAW",
    "ConjugateVAR",
    "SeparableVAR",
    "lagged_rows",
    "own_covariance",
    "own_residuals",
    "regressor_names",
]
