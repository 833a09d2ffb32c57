"""What the models with a conjugate VAR share."""

from termzoo.models.conjugate._design import lagged_rows, regressor_names
from termzoo.models.conjugate._var import LAW, ConjugateVAR, own_covariance

__all__ = ["LAW", "ConjugateVAR", "lagged_rows", "own_covariance", "regressor_names"]
