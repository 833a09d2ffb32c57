import numpy as np

from support.gradients import check_gradient
from termzoo.ops.gaps import Departures, Linearised, departures, whitened

RNG = np.random.default_rng(1)
HIDDEN = RNG.random((50, 2)) < 0.15
HIDDEN[:6, 1] = True
CELLS, INFORMATION = np.argwhere(HIDDEN), RNG.uniform(0.5, 2.0, (49, 2))
PANEL, Z = RNG.normal(size=HIDDEN.shape), RNG.normal(size=len(CELLS))
LEAST, MEMORY = np.array([0.2, 0.4]), np.array([0.5, 0.3, 0.25, 0.04])


def shocks(values):
    panel = PANEL.copy()
    panel[HIDDEN] = values
    return (panel[1:] - 0.9 * panel[:-1]) @ [[1.0, -0.7], [0.0, 1.0]]


def test_a_linear_model_gets_its_exact_normal():
    law, weights = Linearised(shocks, Z, CELLS, INFORMATION), np.sqrt(INFORMATION).ravel()
    design = np.array([(shocks(x) - shocks(0 * x)).ravel() * weights for x in np.eye(len(Z))]).T
    lower = sum(np.diag(law.lower[k:, k], -k) for k in range(law.lower.shape[1]))
    assert law.lower.shape[1] < len(Z)
    np.testing.assert_allclose(lower @ lower.T, design.T @ design, atol=1e-6)
    best = np.linalg.lstsq(design, -shocks(0 * Z).ravel() * weights)[0]
    np.testing.assert_allclose(Z + law.offsetting(shocks(Z)), best, atol=1e-6)


def test_the_map_has_its_inverse_its_jacobian_and_its_gradient():
    law = Linearised(shocks, Z, CELLS, INFORMATION)
    rest = law.lower, law.table, MEMORY
    values, logs, _ = departures(Z, LEAST, *rest)
    np.testing.assert_allclose(whitened(values, LEAST, *rest), Z)
    slopes = [(departures(Z + 1e-7 * x, LEAST, *rest)[0] - values) / 1e-7 for x in np.eye(len(Z))]
    expected = logs.sum() - np.log(law.lower[:, 0]).sum()
    np.testing.assert_allclose(np.linalg.slogdet(slopes)[1], expected, atol=1e-4)
    check_gradient(lambda *inputs: tuple(Departures()(*inputs, *rest)[:2]), [Z, LEAST])
