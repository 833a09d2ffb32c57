"""Vector autoregressions: likelihood, conjugate algebra and forecasts."""

from termzoo.ops.var._conjugate import (
    WeightedMoments,
    draw_covariance,
    draw_var,
    draw_vars,
    log_marginal_likelihood,
    weighted_moments,
)
from termzoo.ops.var._conjugate_prior import (
    ConjugateCoefficients,
    ConjugateCoefficientsRV,
    ConjugateCovariance,
    ConjugateCovarianceRV,
    MarginalVAR,
    prior_moments,
)
from termzoo.ops.var._normal_var import draw_normal, normal_posterior, residual_moments
from termzoo.ops.var._panel import (
    CommonVolatilityVAR,
    CommonVolatilityVARRV,
    panel_rows,
    run_var,
    var_rows,
)
from termzoo.ops.var._var import (
    Design,
    Residuals,
    ShockDensity,
    design,
    propagate,
    residuals,
)
from termzoo.ops.var._var_bias import analytic_bias, bootstrap_bias
from termzoo.ops.var._var_forecast import forecast_var, largest_roots

__all__ = [
    "CommonVolatilityVAR",
    "CommonVolatilityVARRV",
    "ConjugateCoefficients",
    "ConjugateCoefficientsRV",
    "ConjugateCovariance",
    "ConjugateCovarianceRV",
    "Design",
    "MarginalVAR",
    "Residuals",
    "ShockDensity",
    "WeightedMoments",
    "analytic_bias",
    "bootstrap_bias",
    "design",
    "draw_covariance",
    "draw_normal",
    "draw_var",
    "draw_vars",
    "forecast_var",
    "largest_roots",
    "log_marginal_likelihood",
    "normal_posterior",
    "panel_rows",
    "prior_moments",
    "propagate",
    "residual_moments",
    "residuals",
    "run_var",
    "var_rows",
    "weighted_moments",
]
