"""Named priors that a user may replace."""

from termzoo.models.priors._prior_codec import decode_prior, encode_prior
from termzoo.models.priors._priors import Priors, as_dict, from_data, is_distribution, with_fixed

__all__ = [
    "Priors",
    "as_dict",
    "decode_prior",
    "encode_prior",
    "from_data",
    "is_distribution",
    "with_fixed",
]
