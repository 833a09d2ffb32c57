"""A tape gives what PyTensor gives, and compiles nothing for a new graph."""

import pickle

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from numba.core import event

import termzoo as tz
from support.zoo import ARGUMENTS, YIELDS, build, fitted
from termzoo.ops.compiler import PointFunction, _function, evaluate
from termzoo.ops.var import Residuals
from termzoo.samplers.core import Density

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
REPEATED = np.array([2, 0, 2])
EXPRESSIONS = {
    "arithmetic": lambda a, v: (a * v - 2 / a.T + v[:, None] ** 3 - (-a) ** 2) // 0.25,
    "functions": lambda a, v: pt.stack(
        [f(v) for f in (pt.sin, pt.cos, pt.tan, pt.tanh, pt.arctan, pt.sign, pt.ceil, pt.abs)]
    ),
    "special": lambda a, v: pt.stack(
        [f(v) for f in (pt.gammaln, pt.psi, pt.erf, pt.erfcx, pt.expm1, pt.softplus, pt.sigmoid)]
        + [pt.log1mexp(-(v**2)), pt.gammainc(2.0, v**2), pt.betainc(2.0, 3.0, pt.sigmoid(v))]
    ),
    "not a number": lambda a, v: pt.stack(
        [pt.maximum(pt.log(v), 0), pt.minimum(0, pt.sqrt(v)), pt.isnan(pt.log(v)), pt.isinf(v / 0)]
    ),
    "logic": lambda a, v: pt.where((a > v) & ~(a >= 1) | pt.eq(a, a.T), pt.clip(a, -0.2, v), 7),
    "reductions": lambda a, v: pt.stack(
        [a.sum(0), a.prod(1), a.max(0), a.min(1), (a > 0).all(0), (a > 1).any(1), a.mean(1)]
    ),
    "running": lambda a, v: a.cumsum(0) + a.cumprod(1) + v[:0].sum() + v[:0].prod(),
    "indexing": lambda a, v: pt.concatenate(
        [a[::-1, 1], a[REPEATED, [0, 1, 1]], pt.diag(a), v[-1:]]
    ),
    "updates": lambda a, v: a[1:].inc(v)[:, 0].set(v[0])[REPEATED].inc(a) + pt.diag(v),
    "shapes": lambda a, v: pt.tile(a.reshape((-1,))[None, :, None].squeeze(0), (1, a.shape[0])),
    "products": lambda a, v: a @ a.T @ v + v @ a + pt.outer(v, v) @ v * (v @ v),
    "batches": lambda a, v: pt.stack([a, 2 * a]) @ a + pt.linalg.block_diag(a[:2, :2], v[None, :1]),
    "triangles": lambda a, v: pt.linalg.solve_triangular(
        (root := pt.linalg.cholesky(a @ a.T)).T,
        pt.linalg.solve_triangular(root, v, lower=True)[:, None] * a,
        lower=False,
    ),
    "overflow": lambda a, v: pt.log(pt.exp(900 * a).sum(0)) + pt.log(pt.sigmoid(-900 * v)),
}
PRIORS = [
    pm.Beta.dist(2, 3),
    pm.Cauchy.dist(0, 1),
    pm.Exponential.dist(2),
    pm.Gamma.dist(2, 3),
    pm.Gumbel.dist(0, 1),
    pm.HalfCauchy.dist(1),
    pm.HalfStudentT.dist(3, 1),
    pm.InverseGamma.dist(2, 3),
    pm.Kumaraswamy.dist(2, 3),
    pm.Laplace.dist(0, 1),
    pm.Logistic.dist(0, 1),
    pm.LogitNormal.dist(0, 1),
    pm.LogNormal.dist(0, 1),
    pm.Pareto.dist(2, 1),
    pm.SkewNormal.dist(alpha=2),
    pm.StudentT.dist(4),
    pm.Triangular.dist(0, 2, 1),
    pm.TruncatedNormal.dist(0, 1, lower=-1, upper=2),
    pm.Uniform.dist(0, 2),
    pm.Wald.dist(1, 2),
    pm.Weibull.dist(2, 1),
    pm.NormalMixture.dist([0.3, 0.7], [0, 2], [1, 2]),
    pm.Dirichlet.dist(np.ones(3)),
    pm.MvNormal.dist(np.zeros(2), np.array([[1, 0.5], [0.5, 1]])),
]


@pytest.fixture
def no_compiling(monkeypatch):
    monkeypatch.setattr(_function, "compile_whole", lambda *_: pytest.fail("it was compiled whole"))


def plain(inputs, outputs):
    mode = pytensor.compile.get_mode("FAST_COMPILE").including("canonicalize", "stabilize")
    return pm.compile(inputs, outputs, mode=mode, on_unused_input="ignore")


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_an_expression(name, no_compiling):
    inputs, rng = [pt.dmatrix(), pt.dvector()], np.random.default_rng(0)
    output = EXPRESSIONS[name](*inputs)
    ours, theirs = PointFunction([output], inputs), plain(inputs, output)
    for _ in range(3):  # the first writes the tape, and the others replay it
        values = rng.normal(size=(3, 3)), rng.normal(size=3)
        np.testing.assert_allclose(ours({}, *values)[0], theirs(*values), rtol=1e-9, strict=True)


def assert_density(graph, point, spread):
    moved = graph.continuous_value_vars
    density = Density(graph, [term.sum() for term in graph.logp(sum=False)], moved)
    theirs = plain(graph.value_vars, [graph.logp(), graph.dlogp()])
    for seed in range(3):
        x = density.ravel(point)
        x = x * (1 + spread * np.random.default_rng(seed).normal(size=len(x)))
        value, gradient = density.given(point)(x)
        moved_to = point | density.unravel(x)
        expected, slope = theirs(*(moved_to[v.name] for v in graph.value_vars))
        assert value == pytest.approx(expected, rel=1e-7)
        np.testing.assert_allclose(gradient, slope, rtol=1e-5, atol=1e-7 * np.abs(slope).max())


@pytest.mark.parametrize("prior", PRIORS, ids=lambda prior: prior.owner.op.name)
def test_a_family_of_priors(prior, no_compiling):
    with pm.Model() as graph:
        graph.register_rv(prior.owner.clone().default_output(), "x")
    assert_density(graph, {k: v + 0.4 for k, v in graph.initial_point().items()}, 0.5)


@pytest.mark.parametrize(
    "name", ["AffineModel", "ForwardRateVAR", "NoArbitrageVAR", "RegimeSwitchingEH"]
)
def test_the_joint_density_of_a_model(name, no_compiling):
    graph = build(name).pymc
    assert_density(graph, graph.initial_point(), 1e-4)


@pytest.mark.parametrize("name", ARGUMENTS)
@pytest.mark.slow
def test_the_starting_point_and_the_log_likelihood_are_those_of_pymc(name):
    model, idata = fitted(name)
    theirs = pm.initial_point.make_initial_point_fn(model=model.pymc)(0)
    for key, value in model.pymc.initial_point().items():
        np.testing.assert_allclose(value, theirs[key], rtol=1e-6, atol=1e-8, strict=True)
    few, options = idata.isel(draw=[3, 9]), {"extend_inferencedata": False, "progressbar": False}
    options["compile_kwargs"] = {"mode": "FAST_COMPILE"}
    if name != "FactorPricing":  # whose compact draws PyMC's plain mode refuses
        expected = pm.compute_log_likelihood(few, model=model.pymc, **options)
        xr.testing.assert_allclose(model._log_likelihood(few), expected)


@pytest.mark.slow
def test_what_a_tape_cannot_hold_is_compiled():
    with pm.Model() as graph:
        x = pm.Normal("x", shape=3)
        pm.Potential("largest", -pt.sort(x)[-1] * pm.Data("weight", 2.0))
    assert_density(graph, {"x": np.array([0.3, -0.2, 0.35])}, 0.5)
    function = PointFunction([(v := pt.dvector())[v > 0]], [v])
    assert [len(function({}, np.array(x))[0]) for x in ([1.0, -1.0], [1.0, 2.0])] == [1, 2]


def test_a_branch_that_is_not_taken_leaves_the_gradient_alone(no_compiling):
    with pm.Model() as graph:
        x = pm.Flat("x")
        pm.Potential("kink", pt.where(x > 0, pt.sqrt(x), 2 * x))
    density = Density(graph, [graph.logp()], graph.value_vars)
    assert density.given({"x": np.array(1.0)})(np.array([-1.0])) == (-2.0, [2.0])


def test_it_follows_new_data_and_shapes_and_survives_pickling(no_compiling):
    data, x = pytensor.shared(np.ones(2)), pt.dvector()
    function = PointFunction([x.sum() * data], [x])
    first = function({}, np.ones(2))[0]
    data.set_value(np.arange(3.0))
    assert function({}, np.ones(2))[0].tolist() == [0, 2, 4]
    assert pickle.loads(cloudpickle.dumps(function))({}, np.ones(5))[0].tolist() == [0, 5, 10]
    assert first.tolist() == [2, 2]


def test_bad_shapes_are_errors_and_not_reads_out_of_bounds():
    a, b = pt.dmatrix(), pt.dmatrix()
    for output in (Residuals()(a, b), a @ b, a + b):
        with pytest.raises(ValueError, match=r"shape|coefficients need"):
            PointFunction([output], [a, b])({}, np.ones((4, 3)), np.ones((2, 2)))
    assert evaluate(pm.logp(pm.Normal.dist(0, pytensor.shared(-1.0)), 0.0)) == -np.inf


def test_a_variant_of_a_fitted_model_compiles_nothing():
    options = {"tune": 2, "chains": 1, "progressbar": False, "compute_convergence_checks": False}
    tz.NoArbitrageVAR(YIELDS).fit(2, **options)
    with event.install_recorder("numba:compile") as compiled:
        tz.NoArbitrageVAR(YIELDS, lags=2).fit(2, **options)
        tz.NoArbitrageVAR(YIELDS.iloc[5:, 1:6], factors=2).fit(2, **options)
        tz.NoArbitrageVAR(YIELDS, priors={"tightness": pm.Weibull.dist(2, 1)}).fit(2, **options)
    assert not compiled.buffer


def test_data_that_keep_changing_are_followed_without_writing_the_tape_again(
    no_compiling, monkeypatch
):
    values, x = np.zeros(2), pt.dscalar()
    data, index = pytensor.shared(values, borrow=True), pytensor.shared(np.array(0))
    function, tapes = PointFunction([(x * data)[index]], [x]), []
    bind = function._bind
    monkeypatch.setattr(function, "_bind", lambda *given: tapes.append(1) or bind(*given))
    for i in range(30):
        values[:] = i, -i  # in place, so that the array stays the same one
        assert function({}, np.array(2.0))[0] == 2 * i
    assert len(tapes) < 5
    for i in range(10):
        index.set_value(np.array(i % 2))
        assert function({}, np.array(1.0))[0] == values[i % 2]
