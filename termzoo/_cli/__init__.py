"""The command line. Anything slow to import waits until a command runs."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from cyclopts import App, Parameter

from termzoo import __version__
from termzoo._cli import _curve_flags, _forecasting_flags, _other_flags
from termzoo._cli._rescue import rescuing

app = App(
    name="termzoo",
    help="Bayesian term-structure and macro-finance models.",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
app.command(_forecasting_flags.outlook, sort_key=0)
app.command(_forecasting_flags.forecast)
app.command(_forecasting_flags.backtest)
app.command(_curve_flags.fit_curve, name="fit-curve")
app.command(_other_flags.expectations, name="test-eh")
app.command(_other_flags.read)
app.command(_other_flags.replicate)
app.command(_other_flags.compile_all, name="compile")


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake gives one message and the exit status 1."""
    os.environ.setdefault("MPLBACKEND", "Agg")
    gc.set_threshold(50_000)  # imports and compilation make millions of objects that all survive
    atexit.register(gc.freeze)  # and sweeping them at exit would take over a second
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), rescuing():
            warnings.showwarning = _show_warning
            app(arguments)
    except (OSError, ValueError) as error:
        from termzoo.data import InputError

        if not isinstance(error, OSError | InputError):
            raise
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("error: Out of memory. Use fewer draws, series or dates.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 0
