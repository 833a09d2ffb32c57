import numpy as np
import pytensor.tensor as pt
import pytest

from support.gradients import check_gradient
from termzoo.ops.compiler import evaluate
from termzoo.ops.restrictions import InsideUnitCircle, SpectralRadius, _stable

TURNING = np.array([[0.98, 0.15, 0.0], [-0.15, 0.98, 0.1], [0.0, 0.02, 0.7]])


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


@pytest.mark.parametrize("size", range(1, 9))
def test_the_radius_is_that_of_the_eigenvalues(size):
    rng = np.random.default_rng(size)
    for scale in np.repeat([0.01, 0.1, 1.0], 30):
        matrix = 0.97 * np.eye(size) + scale * rng.normal(size=(size, size))
        assert _stable._radius(matrix)[0] == pytest.approx(radius(matrix), abs=1e-8)


def test_the_gradient_at_a_real_and_at_a_complex_root():
    check_gradient(
        lambda *matrices: tuple(SpectralRadius()(x)[0] for x in matrices),
        [TURNING, np.abs(TURNING), -np.abs(TURNING)],
    )


@pytest.mark.parametrize("scale", [0.5, 1.0, 1.05])
def test_the_map_is_stable_and_invertible_and_has_its_jacobian(scale):
    transform, free = InsideUnitCircle(0.02), scale * TURNING
    steps = 1e-6 * np.eye(9).reshape(9, 3, 3)
    inside, *moved = evaluate(
        [transform.backward(pt.as_tensor(free + h)) for h in (0, *steps, *-steps)]
    )
    assert radius(inside) < 1
    np.testing.assert_allclose(evaluate(transform.forward(pt.as_tensor(inside))), free, atol=1e-9)
    jacobian = np.subtract(moved[:9], moved[9:]).reshape(9, 9) / 2e-6
    found = evaluate(transform.log_jac_det(pt.as_tensor(free)))
    assert found == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-5)
