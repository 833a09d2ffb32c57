import numpy as np
import pymc as pm
from scipy import stats

from termzoo.samplers.core import Density
from termzoo.samplers.general import Chain


def test_a_second_try_resolves_divergences_and_keeps_the_target(monkeypatch):
    """From exact draws, one transition must give exact draws again, however long its steps."""
    monkeypatch.setattr("termzoo.samplers.general._hamiltonian.tail_move", lambda _, __, x, *a: x)
    with pm.Model() as graph:
        pm.HalfNormal("sd")
    density, rng = Density(graph, [graph.logp()], graph.value_vars), np.random.default_rng(0)
    starts, counts = np.log(np.abs(rng.normal(size=12_000))), []
    for retry in (False, True):
        chain = Chain(rng, 0, 0.88, retry=retry)
        chain.log_size = np.log(2.0)
        moves = [chain.move(density, {"sd_log__": np.array(x)}) for x in starts]
        counts.append(sum(found["hmc_diverging"] for _, found in moves))
    ends = np.array([point["sd_log__"] for point, _ in moves])
    assert counts[0] > 50 * (counts[1] + 1)
    assert stats.kstest(np.exp(ends), stats.halfnorm.cdf).pvalue > 0.001
    change = ends - starts
    assert abs(change.mean()) < 4 * change.std() / np.sqrt(len(change))
