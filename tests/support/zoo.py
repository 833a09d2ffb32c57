"""One small instance of every model."""

import functools

import termzoo as tz
from support.curves import short_sample
from termzoo.diagnostics.contract._check import short_fit

YIELDS = short_sample()
PAIR, CHANGES = YIELDS[[3, 120]], YIELDS.diff().dropna()
RAGGED = YIELDS[[3, 24, 120]].copy()
RAGGED.iloc[[70, -1], 1] = float("nan")
ARGUMENTS = {
    "AffineModel": (YIELDS,),
    "BreakRegression": (CHANGES[3][:-2], PAIR),
    "DynamicNelsonSiegel": (RAGGED,),
    "EHPriorVAR": (PAIR[3], PAIR[120]),
    "FactorPricing": (CHANGES[[12, 24]], CHANGES[[3, 120]]),
    "ForwardRateVAR": (YIELDS,),
    "LittermanVAR": (PAIR[3], PAIR[120]),
    "MinnesotaVAR": (YIELDS,),
    "NoArbitrageVAR": (YIELDS,),
    "RandomWalk": (YIELDS,),
    "RegimeSwitchingAR": (PAIR[3],),
    "RegimeSwitchingEH": (PAIR[3], PAIR[120]),
    "RegimeSwitchingVAR": (PAIR, 1),
    "ShadowRateModel": (YIELDS,),
    "TVPVAR": (RAGGED,),
    "WhiteNoise": (CHANGES,),
}


def build(name, **options):
    return getattr(tz, name)(*ARGUMENTS[name], **options)


@functools.cache
def fitted(name):
    model = build(name)
    return model, short_fit(model)
