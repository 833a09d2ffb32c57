"""The priors of Tables 7 and 9 in Tortora (2010), for quarterly changes in percent."""

from typing import Any, NamedTuple


class Preset(NamedTuple):
    breaks: str
    inclusion: float
    initial_variance: float
    noise: float
    dof: float = 2.0  # of the break variance
    beta: tuple[float, float] = (5.0, 95.0)
    fraction: float = 0.01

    def numbers(self) -> dict[str, Any]:
        size = (
            self.fraction**2 * self.initial_variance / (0.05 if self.breaks == "mixture" else 1.0)
        )
        return {
            "initial_mean": 0.0,
            "initial_variance": self.initial_variance,
            "inclusion_probability": self.inclusion,
            "variance": (1.0, self.noise),
            "break_probability": self.beta,
            "break_variance": (self.dof / 2, self.dof * size / 2),
        }


_RARE = (1.0, 19.0)
_CONSTANT = [(0.5, 5), (0.5, 1), (0.5, 0.5), (0.2, 1), (0.2, 0.5), (0.2, 0.1)]
# Inclusion probability, initial variance, and then any of the last fields of a Preset.
_ROWS: dict[tuple[str, str], list[tuple[Any, ...]]] = {
    ("cad", "nb"): _CONSTANT,
    ("cad", "b"): [
        (0.5, 5),
        (0.5, 0.5, 30),
        (0.5, 0.5, 2, _RARE),
        (0.5, 0.1),
        (0.5, 5, 2, _RARE),
        (0.2, 0.1),
        (0.2, 0.5, 30, (5.0, 95.0), 0.001),
        (0.2, 0.5, 30),
    ],
    ("cad", "tvp"): [(0.5, 5), (0.5, 0.5), (0.5, 0.5, 30), (0.5, 0.1)],
    ("jpy", "nb"): _CONSTANT[:5],
    ("jpy", "b"): [
        (0.5, 5),
        (0.5, 0.5),
        (0.5, 0.5, 30),
        (0.5, 0.1),
        (0.5, 0.1, 30),
        (0.2, 0.1),
        (0.2, 0.5),
        (0.2, 0.5, 30),
    ],
    ("jpy", "tvp"): [(0.5, 5, 30), (0.5, 0.5, 30)],
}
_KINDS, _NOISE = {"nb": "none", "b": "mixture", "tvp": "always"}, {"cad": 7.0, "jpy": 30.0}
PRESETS = {
    f"{currency}-{kind}{number}": Preset(_KINDS[kind], row[0], row[1], _NOISE[currency], *row[2:])
    for (currency, kind), rows in _ROWS.items()
    for number, row in enumerate(rows, start=1)
}
