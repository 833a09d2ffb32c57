"""The simple models that forecasts are judged against."""

from termzoo.models.rivals._minnesota import MinnesotaVAR
from termzoo.models.rivals._random_walk import RandomWalk, WhiteNoise

__all__ = ["MinnesotaVAR", "RandomWalk", "WhiteNoise"]
