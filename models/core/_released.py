"""The underscore names under which subclasses of the first release know the hooks of ``Model``."""

import inspect
from typing import Any

from termzoo.models.core._draws import dated, generator

_RENAMED = {
    "_build": "build_graph",
    "_plan": "plan_steps",
    "_predict": "simulate_forecast",
    "_history": "history",
    "_fitted": "fitted_var",
    "_posterior": "posterior_draws",
    "_log_evidence": "log_evidence",
    "_draws": "default_draws",
    "_tune": "default_tune",
    "_thin": "default_thin",
    "_steps_hold_no_data": "reusable_steps",
}


class ReleasedHooks:
    """Gives each subclass both names of every hook that it defines, so ``super()`` finds either."""

    _generator, _dated = staticmethod(generator), staticmethod(dated)

    def __init_subclass__(cls) -> None:
        for names in _RENAMED.items():
            owner: Any = next((c for c in cls.__mro__ if vars(c).keys() & set(names)), None)
            if owner is cls or (owner and not issubclass(owner, ReleasedHooks)):  # or a mixin
                defined = next(name for name in names if name in vars(owner))
                for name in set(names) - vars(owner).keys():
                    setattr(cls, name, inspect.getattr_static(owner, defined))
