"""How well chains mix, for thousands of numbers at once."""

from termzoo.ops.mixing._screen import screen

__all__ = ["screen"]
