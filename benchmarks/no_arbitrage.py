"""The no-arbitrage VAR with common volatility, beside nutpie on the same graph.

Both run on one core, and no time includes compilation. Ours includes tuning. nutpie is slow here,
so its run is short and its tuning is left out, in proportion to its gradient evaluations.
"""

import numpy as np
import nutpie
import pandas as pd
from measure import paper_yields, peak_megabytes, tenfold, timed

import termzoo as tz
from termzoo.models.convergence import worst_diagnostics

OPTIONS = {"cores": 1, "random_seed": 1, "progressbar": False}


def describe(name, posterior, seconds):
    table = worst_diagnostics(posterior)
    least, sweeps = table.ess_bulk.min(), posterior.sizes["chain"] * posterior.sizes["draw"]
    print(
        f"{name:22}{seconds:7.1f} s  R-hat {table.r_hat.max():.3f}  least ESS {least:5.0f}  "
        f"sweeps per ESS {sweeps / least:6.1f}  ESS/s {least / seconds:7.2f}  ({table.ess_bulk.idxmin()})"
    )
    return least / seconds


def gibbs(name, model, **options):
    posterior = model.fit(compute_convergence_checks=False, **OPTIONS, **options).posterior
    seconds = posterior.attrs["sampling_time"]
    return describe(name, posterior.to_dataset(), seconds), seconds


yields = paper_yields()
model = tz.NoArbitrageVAR(yields)
_, whole = timed(lambda: model.fit(**OPTIONS))
print(f"first fit in this process, checks included: {whole:.1f} s, peak {peak_megabytes():.0f} MB")
speed, seconds = gibbs("termzoo", model)
gibbs("single-move option", tz.NoArbitrageVAR(yields, volatility_step="single"))
gibbs("bundled, 1971-2015", tz.NoArbitrageVAR(tz.data.load("us_yields")))

compiled, names = nutpie.compile_pymc_model(model.pymc), [rv.name for rv in model.pymc.free_RVs]
for adaptation in ("diag", "low_rank"):
    options = {"tune": 500, "draws": 400, "chains": 1, "cores": 1, "seed": 1, "progress_bar": False}
    trace, total = timed(lambda a=adaptation, o=options: nutpie.sample(compiled, adaptation=a, **o))
    kept, warmup = (int(trace[g]["n_steps"].sum()) for g in ("sample_stats", "warmup_sample_stats"))
    posterior = trace.posterior.to_dataset()[names]
    nuts_speed = describe(f"nutpie, {adaptation}", posterior, total * kept / (kept + warmup))
    print(f"ratio of least ESS per second: {speed / nuts_speed:.0f}")

long = tenfold(yields)
long += pd.DataFrame(np.random.default_rng(1).normal(0, 0.01, long.shape), long.index, long.columns)
_, long_seconds = gibbs("10 x dates", tz.NoArbitrageVAR(long))
print(f"ten times the dates costs {long_seconds / seconds:.1f} times as much")
