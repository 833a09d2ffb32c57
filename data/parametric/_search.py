"""The decays that fit some curves best, by variable projection (Golub and Pereyra 1973).

Given the decays, the betas are a linear regression. So the squared error is a function of one or two
numbers, theta = log tau. Every local minimum of that function on a grid is refined by
Levenberg-Marquardt steps. All dates and starts go together, along the arrays' last axis.
"""

from typing import NamedTuple

import numpy as np

from termzoo.data.parametric._formulas import ratios, zero_loadings

_LEAST, _MOST = 0.2, 3.0  # a tau's bounds, as multiples of the shortest and the longest maturity
_APART = (
    0.02  # the least gap of two thetas; as they meet, the curve has a limit but its betas do not
)
_GRID, _MOST_STARTS, _MOST_STEPS = 40, 24, 60
_SETTLED, _NOTHING = 1e-6, 1e-13  # gains in the squared error, relative and in percent squared
_HOPELESS = 0.003  # the share of its lag behind the date's best that a start must close in a step


class Quotes(NamedTuple):
    """Some dates' yields, which are linear in the zero yields at ``years``."""

    years: np.ndarray
    values: np.ndarray  # (maturities, dates), zero where they are not ``seen``
    seen: np.ndarray
    bounds: np.ndarray  # (2, dates), of theta
    weights: np.ndarray | None = None  # (dates, maturities, years), unless they are zero yields

    @classmethod
    def of_zeros(cls, years: np.ndarray, values: np.ndarray) -> "Quotes":
        seen = ~np.isnan(values)
        present = np.where(seen, years[:, None], np.nan)
        ends = _LEAST * np.nanmin(present, axis=0), _MOST * np.nanmax(present, axis=0)
        return cls(years, np.nan_to_num(values), seen, np.log(ends))


class Fits(NamedTuple):
    dates: np.ndarray  # the position of each fit's date among the quotes
    theta: np.ndarray  # (humps, fits)
    betas: np.ndarray  # (humps + 2, fits)
    squares: np.ndarray

    def at(self, chosen: np.ndarray | slice) -> "Fits":
        return Fits(*(part[..., chosen] for part in self))

    def __or__(self, other: "Fits") -> "Fits":
        return Fits(*(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True)))

    def ranked(self) -> "Fits":
        """Put them in order of date, and each date's best first."""
        return self.at(np.lexsort((self.squares, self.dates)))

    def best(self) -> "Fits":
        ranked = self.ranked()
        return ranked.at(np.unique(ranked.dates, return_index=True)[1])


def _orthogonalise(columns: np.ndarray, count: int) -> np.ndarray:
    """Run Gram-Schmidt on the first of (columns, rows, fits), in place, and give R of the QR."""
    upper = np.zeros((count, len(columns), columns.shape[2]))
    for j in range(count):
        products = np.einsum("mf,cmf->cf", columns[j], columns[j:])
        upper[j, j:] = products / (size := np.sqrt(products[0]) + 1e-300)
        columns[j] /= size
        for later, share in zip(columns[j + 1 :], upper[j, j + 1 :], strict=True):
            later -= share * columns[j]
    return upper


def _allowed(theta: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    theta = np.clip(theta, *bounds)
    if len(theta) == 2:
        gap = theta[1] - theta[0]
        theta[1] = np.where(abs(gap) < _APART, theta[0] + np.copysign(_APART, gap), theta[1])
    return theta


def _regress(
    quotes: Quotes, dates: np.ndarray, theta: np.ndarray
) -> tuple[Fits, np.ndarray, np.ndarray]:
    """Give the fits, their errors, and the errors' derivatives as Kaufman (1975) shortens them."""
    loadings, count = zero_loadings(quotes.years, taus := np.exp(theta)), len(theta) + 2
    x = ratios(quotes.years, taus)
    columns = np.concatenate([loadings, x * np.exp(-x), x[:1]])  # the last is for the yields
    if quotes.weights is not None:
        columns = (quotes.weights[dates] @ columns.T).T.copy()
    if not quotes.seen.all():
        columns *= quotes.seen[:, dates]
    columns[-1] = quotes.values.take(dates, axis=1)
    upper, betas = _orthogonalise(columns, count), np.zeros((count, len(dates)))
    for j in reversed(range(count)):
        betas[j] = (upper[j, -1] - (upper[j, :count] * betas).sum(axis=0)) / (upper[j, j] + 1e-300)
    errors = columns[-1]
    fits = Fits(dates, theta, betas, np.einsum("mf,mf->f", errors, errors))
    return fits, errors, columns[count:-1] * betas[2:, None]


def regressed(quotes: Quotes, dates: np.ndarray, theta: np.ndarray) -> Fits:
    return _regress(quotes, dates, _allowed(theta, quotes.bounds[:, dates]))[0]


def _linearised(quotes: Quotes, dates: np.ndarray, theta: np.ndarray) -> list[np.ndarray]:
    """Give the parts of ``Fits``, and half the gradient and Gauss-Newton Hessian within the bounds."""
    theta = _allowed(theta, bounds := quotes.bounds[:, dates])
    fits, errors, slopes = _regress(quotes, dates, theta)
    gradient = np.einsum("kmf,mf->kf", slopes, errors)
    free = np.where(gradient > 0, theta > bounds[0], theta < bounds[1])
    return [
        *fits,
        gradient * free,
        np.einsum("kmf,lmf->klf", slopes, slopes) * free * free[:, None],
    ]


def _step(gradient: np.ndarray, hessian: np.ndarray, damping: np.ndarray) -> np.ndarray:
    if len(gradient) == 1:
        return -gradient / (hessian[0] + damping)
    a, b, c = hessian[0, 0] + damping, hessian[0, 1], hessian[1, 1] + damping
    step = np.array([b * gradient[1] - c * gradient[0], b * gradient[0] - a * gradient[1]])
    return step / np.maximum(a * c - b * b, 1e-14 * a * c + 1e-300)


def refined(quotes: Quotes, dates: np.ndarray, theta: np.ndarray) -> Fits:
    """Descend from each start to its local minimum."""
    now, done = _linearised(quotes, dates, theta), []
    damping, least = now[3] + _NOTHING, np.full(quotes.seen.shape[1], np.inf)
    for _ in range(_MOST_STEPS):
        dates, theta, _, squares, gradient, hessian = now
        step = _step(gradient, hessian, damping)
        hoped = (step * (damping * step - gradient)).sum(axis=0)
        new = _linearised(quotes, dates, theta + step.clip(-1.0, 1.0))
        better, share = new[3] < squares, ((squares - new[3]) / (hoped + 1e-300)).clip(0, 1)
        now = [np.where(better, moved, part) for moved, part in zip(new, now, strict=True)]
        damping *= np.where(better, np.maximum(1 - (2 * share - 1) ** 3, 0.1), 8)
        np.minimum.at(least, dates, now[3])
        going = hoped > _SETTLED * squares + _HOPELESS * (now[3] - least[dates]) + _NOTHING
        done.append([part.compress(~going, axis=-1) for part in now[:4]])
        *now, damping = (part.compress(going, axis=-1) for part in (*now, damping))
        if not going.any():
            break
    return Fits(*(np.concatenate(parts, axis=-1) for parts in zip(*done, now[:4], strict=True)))


def _surface(years: np.ndarray, values: np.ndarray, grid: np.ndarray, humps: int) -> np.ndarray:
    """Give the squared errors on the grid, as (first thetas, second thetas or one, dates)."""
    columns = zero_loadings(years, np.exp(grid)[None])
    _orthogonalise(columns, 3)
    basis = columns.T
    errors = values - basis @ (basis.mT @ values)
    squares = np.einsum("gmd,gmd->gd", errors, errors)[:, None]
    if humps == 1:
        return squares
    second = zero_loadings(years, np.exp(grid + _APART)[None])[2]
    second = second - basis @ (basis.mT @ second)
    second /= np.linalg.norm(second, axis=1, keepdims=True) + 1e-300
    return squares - (second.mT @ errors) ** 2


def _valleys(surface: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give the positions of the lowest local minima of each date."""
    padded = np.pad(surface, ((1, 1), (1, 1), (0, 0)), constant_values=np.inf)
    least = np.minimum(np.minimum(padded[:-2], padded[1:-1]), padded[2:])
    least = np.minimum(np.minimum(least[:, :-2], least[:, 1:-1]), least[:, 2:])
    found = np.nonzero(surface <= least)
    order = np.lexsort((surface[found], found[2]))
    rank = np.arange(len(order)) - np.searchsorted(found[2][order], found[2][order])
    return tuple(axis[order[rank < _MOST_STARTS]] for axis in found)


def minima(quotes: Quotes, humps: int) -> Fits:
    """Find the local minima of each date, given zero yields."""
    patterns, kinds = np.unique(quotes.seen, axis=1, return_inverse=True)
    dates, starts = [], []
    for kind, seen in enumerate(patterns.T):
        alike = np.flatnonzero(kinds == kind)
        low, high = quotes.bounds[:, alike[0]]
        grid = np.linspace(low, high, _GRID * (3 - humps))
        surface = _surface(quotes.years[seen], quotes.values[seen][:, alike], grid, humps)
        *cells, date = _valleys(surface)
        dates.append(alike[date])
        starts.append(grid[np.array(cells[:humps])])
    found = refined(quotes, np.concatenate(dates), np.hstack(starts))
    # Where beta2 changes sign, two minima can share one cell of the grid.
    best, aside = found.best(), np.eye(humps, 1) * 0.25
    starts = [best.theta - aside, best.theta + aside]
    return found | refined(quotes, np.tile(best.dates, len(starts)), np.hstack(starts))
