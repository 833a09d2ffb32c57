"""The base class of the models, and how it is fitted."""

from termzoo.models.core._base import LONGEST_HORIZON, Model, check_horizon, check_seed
from termzoo.models.core._display import settings_text, table_text
from termzoo.models.core._draws import dated, each_draw, generator, labelled, stacked
from termzoo.models.core._estimates import (
    ChiSquaredTest,
    MLEResult,
    flattened,
    kass_raftery,
    p_value_text,
)
from termzoo.models.core._filled import filled_draws, some_draws
from termzoo.models.core._mle import maximise
from termzoo.models.core._plan import StepPlan
from termzoo.models.core._quotes import check_percent, check_zeros, zero_yields
from termzoo.models.core._record import (
    FORMAT_KEY,
    FORMAT_VERSION,
    fingerprint,
    read_data,
    read_record,
)
from termzoo.models.core._refit import refit
from termzoo.models.core._structure import structure
from termzoo.models.running import ConvergenceWarning, ModelWarning, SamplerWarning
from termzoo.models.sampling import variable_sizes

__all__ = [
    "FORMAT_KEY",
    "FORMAT_VERSION",
    "LONGEST_HORIZON",
    "ChiSquaredTest",
    "ConvergenceWarning",
    "MLEResult",
    "Model",
    "ModelWarning",
    "SamplerWarning",
    "StepPlan",
    "check_horizon",
    "check_percent",
    "check_seed",
    "check_zeros",
    "dated",
    "each_draw",
    "filled_draws",
    "fingerprint",
    "flattened",
    "generator",
    "kass_raftery",
    "labelled",
    "maximise",
    "p_value_text",
    "read_data",
    "read_record",
    "refit",
    "settings_text",
    "some_draws",
    "stacked",
    "structure",
    "table_text",
    "variable_sizes",
    "zero_yields",
]
