"""The algebra of a VAR, on arrays whose first axis is the posterior draw.

Coefficients are (draws, 1 + lags * series, series). An ``impact`` is (draws, series, shocks).
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from termzoo.ops.compiler import Array
from termzoo.ops.var import largest_roots

Parameters = tuple[Array, Array]  # coefficients, and the lower Cholesky factor of the covariance

_EXPLOSIVE, _SQUARINGS = 1.0 + 1e-9, 17


def carried(
    coefficients: Iterable[Array], pushes: Iterable[Array], state: Array
) -> Iterator[Array]:
    """Give each date's (draws, series, columns) values when each column gets its own pushes.

    ``state`` is (draws, lags * series, columns), newest lag first. The constant is not added.
    """
    for now, push in zip(coefficients, pushes, strict=False):
        values = now[:, 1:].mT @ state + push
        state = np.concatenate([values, state[:, : -values.shape[1]]], axis=1)
        yield values


def responses(coefficients: Array, impact: Array, horizon: int) -> Array:
    """Give (draws, horizon + 1, series, shocks), starting on impact."""
    rest = np.zeros((len(impact), coefficients.shape[1] - 1, impact.shape[2]))
    pushes = [impact, *[np.zeros(impact.shape)] * horizon]
    return np.stack(list(carried([coefficients] * len(pushes), pushes, rest)), axis=1)


def _grows(coefficients: Array) -> bool:
    """Square one draw's companion matrix until a power's norm or trace bounds the largest root.

    For a large VAR that is several times faster than finding the roots, which is the last resort.
    """
    size, count = len(coefficients) - 1, coefficients.shape[1]
    power = np.eye(size, k=count)
    power[:, :count] = coefficients[1:]
    for _ in range(_SQUARINGS):
        power = power @ power
        if (norm := np.linalg.norm(power)) < 0.9:
            return False
        if abs(np.trace(power)) > 2 * size + 1e-6 * norm:
            return True
        if norm > 1e8:
            break
    return bool(largest_roots(coefficients[None])[0] > _EXPLOSIVE)


def explosive(coefficients: Array) -> np.ndarray:
    """Tell which draws have a root outside the unit circle."""
    if coefficients.shape[1] < 50:
        return largest_roots(coefficients) > _EXPLOSIVE
    return np.array([_grows(draw) for draw in coefficients])


def reordered(root: Array, order: list[int]) -> Array:
    """Give the impact of recursive shocks, with the series taken in another order."""
    covariance = (root @ root.mT)[:, order][:, :, order]
    return np.linalg.cholesky(covariance)[:, np.argsort(order)]


def generalised(root: Array) -> Array:
    """Give the expected shocks when one of them is one sd (Pesaran and Shin 1998)."""
    covariance = root @ root.mT
    return covariance / np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))[:, None]


def rotations(rng: np.random.Generator, recursive: Array, signs: Array, tries: int) -> Array:
    """Draw uniform rotations until the responses have the (series, shocks) signs; else NaN."""
    count = recursive.shape[-1]
    out, waiting = np.full((len(recursive), count, count), np.nan), np.arange(len(recursive))
    for _ in range(tries):
        q, r = np.linalg.qr(rng.standard_normal((len(waiting), count, count)))
        q *= np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]
        signed = recursive[waiting] @ q[:, None] * signs
        right, opposite = (signed >= 0).all(axis=(1, 2)), (signed <= 0).all(axis=(1, 2))
        found = (right | opposite).all(axis=1)
        out[waiting[found]] = (q * np.where(right, 1.0, -1.0)[:, None])[found]
        if not len(waiting := waiting[~found]):
            break
    return out


def _state(initial: Array, columns: int) -> Array:
    """Put the (draws, lags, series) values, oldest first, in the last of some columns."""
    state = np.zeros((len(initial), initial[0].size, columns))
    state[:, :, -1] = initial[:, ::-1].reshape(len(initial), -1)
    return state


def contributions(
    values: Array, lags: int, at: Callable[[int], Parameters], shifts: Array | None = None
) -> Array:
    """Split (draws, lags + dates, series) values into (draws, dates, series, shocks + baseline).

    ``at`` gives each date's coefficients and impact. The (draws, dates, series) ``shifts`` of the
    constant, if there are any, get a part of their own before the baseline.
    """
    dates, count = values.shape[1] - lags, values.shape[2]
    outside = np.zeros((len(values), dates, count, 0)) if shifts is None else shifts[..., None]

    def push(t: int) -> Array:
        coefficients, impact = at(t)
        known = np.concatenate([outside[:, t], coefficients[:, :1].mT], axis=2)
        fitted = coefficients[:, 1:].mT @ _state(values[:, t : t + lags], 1)
        fitted += known.sum(axis=2, keepdims=True)
        shocks = np.linalg.solve(impact, values[:, t + lags, :, None] - fitted)
        return np.concatenate([impact * shocks.mT, known], axis=2)

    paths = carried(
        (at(t)[0] for t in range(dates)),
        map(push, range(dates)),
        _state(values[:, :lags], count + outside.shape[3] + 1),
    )
    return np.stack(list(paths), axis=1)


def _by_date(coefficients: Array, horizon: int) -> Array:
    """Put dates first in (draws, dates, ...) coefficients, which may have one date for all."""
    return np.broadcast_to(
        coefficients.swapaxes(0, 1), (horizon, len(coefficients), *coefficients.shape[2:])
    )


def expected_path(coefficients: Array, initial: Array, shifts: Array) -> Array:
    """Give the (draws, dates * series) path without shocks. Parameters have a second axis of dates."""
    pushes = (coefficients[:, :, 0] + shifts).swapaxes(0, 1)[..., None]
    path = carried(_by_date(coefficients, len(pushes)), pushes, _state(initial, 1))
    return np.concatenate(list(path), axis=1)[..., 0]


def moved(coefficients: Array, impacts: Array, shocks: Array) -> Array:
    """Give the (draws, dates * series, columns) effect of each column of as many ``shocks``."""
    draws, horizon, count, _ = impacts.shape
    pushes = impacts @ shocks.reshape(len(shocks), horizon, count, -1)
    rest = np.zeros((draws, coefficients.shape[2] - 1, shocks.shape[2]))
    path = carried(_by_date(coefficients, horizon), pushes.swapaxes(0, 1), rest)
    return np.concatenate(list(path), axis=1)


def loadings(coefficients: Array, impacts: Array, weights: Array) -> Array:
    """Give the (draws, sums, dates * series) loadings on the shocks of weighted sums of a path.

    This is the transpose of ``moved``: each date passes its weights back to those before it.
    """
    (draws, horizon, count, _), width = impacts.shape, coefficients.shape[2] - 1
    back = np.zeros((draws, horizon + width // count, count, len(weights)))  # the last date first
    back[:, :horizon] = weights.T.reshape(horizon, count, len(weights))[::-1]
    for i, now in enumerate(_by_date(coefficients, horizon)[::-1]):
        if back[:, i].any():
            earlier = back[:, i + 1 : i + 1 + width // count]
            earlier += (now[:, 1:] @ back[:, i]).reshape(earlier.shape)
    result = impacts.mT @ back[:, horizon - 1 :: -1]
    return result.reshape(draws, horizon * count, len(weights)).mT


def rolling_weights(periods: Array) -> Array:
    """Give the (dates ahead, maturities) shares of the shortest bond's yields in rolling it over."""
    step, ahead = periods.min(), np.arange(periods.max())[:, None]
    return (ahead % step == 0) * np.clip(periods - ahead, 0, step) / periods


def rolled_over(coefficients: Array, short: Array, periods: Array) -> Array:
    """Give (draws, 1 + state, maturities) loadings of the average expected short rate.

    ``short`` (draws, 1 + state) loads today's shortest yield on a constant and on the state, which
    is (y(t), y(t-1), ...). That bond is rolled over until each maturity, given in ``periods``.
    """
    count, total = coefficients.shape[2], np.zeros((*short.shape, len(periods)))
    for weights in rolling_weights(periods):
        if weights.any():
            total += short[:, :, None] * weights
        later = (coefficients @ short[:, 1 : 1 + count, None])[..., 0]
        later[:, 0] += short[:, 0]
        later[:, 1 : later.shape[1] - count] += short[:, 1 + count :]
        short = later
    return total
