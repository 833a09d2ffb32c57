"""The forecasting model that starts from forward rates."""

from termzoo.models.forward_rates._var import ForwardRateVAR

__all__ = ["ForwardRateVAR"]
