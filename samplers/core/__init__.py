"""Reading and compiling a graph, and the base class of the steps."""

from termzoo.samplers.core._density import (
    Density,
    Target,
    conditional_terms,
    log_density,
    value_shapes,
)
from termzoo.samplers.core._function import Starts, Writer, reader
from termzoo.samplers.core._graph import (
    StepMismatchError,
    beta_prior,
    depends_on,
    inverse_gamma_prior,
    normal_prior,
    only_child,
    parameters,
    plain_normal_prior,
    random_variables,
    require_plain,
    uses,
)
from termzoo.samplers.core._step import Stats, Step, thinned

__all__ = [
    "Density",
    "Starts",
    "Stats",
    "Step",
    "StepMismatchError",
    "Target",
    "Writer",
    "beta_prior",
    "conditional_terms",
    "depends_on",
    "inverse_gamma_prior",
    "log_density",
    "normal_prior",
    "only_child",
    "parameters",
    "plain_normal_prior",
    "random_variables",
    "reader",
    "require_plain",
    "thinned",
    "uses",
    "value_shapes",
]
