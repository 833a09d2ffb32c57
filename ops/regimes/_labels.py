"""Transforms that keep the rows of a (regimes, series) matrix in order, and so label the regimes.

With one series, each is ``Ascending``.
"""

import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from termzoo.ops.compiler import Tensor
from termzoo.ops.restrictions import Ascending


class AscendingFirst(Transform):
    """The first column rises, and the others are free."""

    name = "ordered"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value[:, 0].set(Ascending().forward(value[:, 0]))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value[:, 0].set(Ascending().backward(value[:, 0]))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return Ascending().log_jac_det(value[:, 0])


class AscendingProducts(Transform):
    """Positive rows whose geometric means rise. Later columns hold logs of ratios to that mean."""

    name = "ordered"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        centre = pt.log(value).mean(axis=1)
        ratios = pt.log(value) - centre[:, None]
        return ratios[:, 0].set(Ascending(positive=True).forward(pt.exp(centre)))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        ratios = value[:, 0].set(-value[:, 1:].sum(axis=1))
        return Ascending(positive=True).backward(value[:, 0])[:, None] * pt.exp(ratios)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        order, count = Ascending(positive=True), value.shape[1].astype("float64")
        rows = pt.log(count) + (count - 1.0) * pt.log(order.backward(value[:, 0]))
        return order.log_jac_det(value[:, 0]) + rows.sum()
