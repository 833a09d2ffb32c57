"""Named priors that a user may replace."""

from termzoo.models.priors._prior_codec import decode_prior, encode_prior
from termzoo.models.priors._priors import (
    Priors,
    as_dict,
    evaluate,
    from_data,
    is_distribution,
    with_fixed,
)

__all__ = [
    "Priors",
    "as_dict",
    "decode_prior",
    "encode_prior",
    "evaluate",
    "from_data",
    "is_distribution",
    "with_fixed",
]
