"""DynamicNelsonSiegel: its default fit beside NoArbitrageVAR's, and its mle beside statsmodels'."""

import warnings

import numpy as np
from measure import cpu, cpu_fit, paper_yields, peak_megabytes, research_data, tenfold
from statsmodels.tsa.statespace.mlemodel import MLEModel

import termzoo as tz
from termzoo.models.nelson_siegel._graph import two_step


class InStatsmodels(MLEModel):
    """The same model and start, with the factors' means in the intercept."""

    def __init__(self, yields):
        super().__init__(yields.to_numpy(), k_states=3, initialization="stationary")
        self.months, self["selection"] = yields.columns.to_numpy(float), np.eye(3)
        self.first = two_step({"yields": yields}).values()

    @property
    def start_params(self):
        return np.concatenate([np.ravel(value) for value in self.first.values()])

    def update(self, params, **options):
        params = super().update(params, **options)
        decay, mean, transition, packed, sds = np.split(params, [1, 4, 13, 19])
        x, root = decay * self.months, np.zeros((3, 3), params.dtype)
        root[np.tril_indices(3)], slope = packed, (1 - np.exp(-x)) / x
        self["design"] = design = np.c_[np.ones(len(x)), slope, slope - np.exp(-x)]
        self["obs_intercept"], self["obs_cov"] = design @ mean, np.diag(sds**2)
        self["transition"], self["state_cov"] = transition.reshape(3, 3), root @ root.T


def fit(name, build):
    return cpu_fit(name, build)[2]


warnings.simplefilter("ignore", tz.ModelWarning)
paper, sample = paper_yields(), research_data("diebold_rudebusch_aruoba_monthly.csv")
yields = paper if sample is None else tz.data.yield_curve(sample.iloc[:, :17])
curves = {"17 maturities": yields, "euro area": research_data("euro_area_aaa_month_end.csv")}
baseline, times = fit("NoArbitrageVAR", lambda: tz.NoArbitrageVAR(paper)), []
for name, curve in curves.items():
    for free in (False, True) * (curve is not None):
        times.append(fit(f"{name}, {free=}", lambda c=curve, f=free: tz.DynamicNelsonSiegel(c, f)))
print(
    "over NoArbitrageVAR:",
    np.round(np.divide(times, baseline), 2),
    f"peak {peak_megabytes():.0f} MB",
)
longer = fit("ten times the dates", lambda: tz.DynamicNelsonSiegel(tenfold(yields)))
print(f"which cost {longer / times[0]:.1f} times as much")

tz.DynamicNelsonSiegel(yields).mle(1)
best, ours = cpu(lambda: tz.DynamicNelsonSiegel(yields).mle())
with warnings.catch_warnings(action="ignore"):
    other, theirs = cpu(lambda: InStatsmodels(yields).fit(method="bfgs", maxiter=1000, disp=False))
print(
    f"mle: {best.loglike:.4f} in {ours:.2f} s, from three starts; statsmodels {other.llf:.4f} in "
    f"{theirs:.1f} s, from one: {theirs / ours:.0f} times as fast"
)
