"""Gradients against central differences."""

import numpy as np
import pytensor
import pytensor.tensor as pt


def check_gradient(build, values, step=1e-6, rtol=1e-5):
    """Compare the compiled gradient of a random projection of build(*inputs) with differences."""
    values = [np.array(value, dtype=float) for value in values]
    inputs = [pt.tensor(shape=(None,) * value.ndim) for value in values]
    outputs = build(*inputs)
    outputs = outputs if isinstance(outputs, tuple) else (outputs,)
    flat = pt.concatenate([output.ravel() for output in outputs])
    cost = flat @ pt.cos(pt.arange(flat.shape[0]).astype(float))
    function = pytensor.function(inputs, [cost, *pytensor.grad(cost, inputs)], mode="NUMBA")
    total, *gradients = function(*values)
    assert np.isfinite(total)
    for value, gradient in zip(values, gradients, strict=True):
        expected = np.zeros(value.shape)
        for index in np.ndindex(value.shape):
            centre = value[index]
            value[index] = centre + step
            above = function(*values)[0]
            value[index] = centre - step
            expected[index] = (above - function(*values)[0]) / (2 * step)
            value[index] = centre
        np.testing.assert_allclose(
            gradient, expected, rtol=rtol, atol=rtol * np.abs(expected).max()
        )


def random_covariance(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T / size + 0.5 * np.eye(size)


def assert_moments(draws, mean, covariance):
    """Hold the first two moments of independent (draws, n) to 4.5 standard errors."""
    centred = draws - mean
    products = centred[:, :, None] * centred[:, None, :] - covariance
    for gaps in (centred, products):
        assert np.all(np.abs(gaps.mean(0)) <= 4.5 * gaps.std(0) / np.sqrt(len(draws)) + 1e-9)
