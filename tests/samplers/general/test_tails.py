import numpy as np
from scipy import stats

from termzoo.samplers.general._tails import tail_move


def test_the_move_keeps_a_skewed_density_and_leaves_its_tail():
    """The logs of three exponential variables, with a centre and scales that fit them badly."""

    def objective(x):
        return (x - np.exp(np.minimum(x, 50))).sum(), None

    rng, centre, sd = np.random.default_rng(1), np.array([0, 1, -1]), np.array([0.2, 0.5, 1])

    def five_moves(x):
        for _ in range(5):
            x = tail_move(rng, objective, x, objective(x)[0], centre, sd)
        return x

    before = np.log(rng.exponential(size=(8000, 3)))
    after = np.array([five_moves(x) for x in before])
    for column in after.T:
        assert stats.kstest(np.exp(column), "expon").pvalue > 0.001
    assert (after[before[:, 0] < -3, 0] > -3).mean() > 0.3
