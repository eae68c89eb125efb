# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of estimation methods. A new one is a file with a `Method`, and a row here."""

import pkgutil
from collections.abc import Callable
from functools import partial
from typing import Any

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.plan import Plan
from ..core.windows import Window
from .custom import Custom, Estimator, Measured
from .fit import Method
from .least_squares import LeastSquares
from .maximum_likelihood import MaximumLikelihood
from .paper import Paper
from .periodogram import Periodogram

# For each name, the method that serves each kind of plan. Where nothing aliases, the mean
# periodogram is both the least-squares and the most likely estimate.
TABLE: dict[str, dict[type, Callable[[Any, Window], Method]]] = {
    "paper": {Plan: Paper},
    "ls": {Plan: LeastSquares, DutyCycle: Periodogram},
    "ml": {Plan: MaximumLikelihood, DutyCycle: Periodogram},
}
METHODS = tuple(TABLE)
DEFAULT_METHOD = "ls"

# A name from the table or from `register_method`, "module:function", or a function.
AnyMethod = str | Estimator | Callable[[Measured], Any]

_REGISTERED: dict[str, Estimator] = {}
_TAKEN = (*METHODS, "periodogram", "welch", "true")  # the last three label other spectra


def register_method(name: str, function: Callable[[Measured], Any]) -> None:
    """Let `name` stand for an estimator of your own, wherever this process takes a method.

    >>> from gnuradio.coopsense import Plan, estimate, paper_scene, simulate
    >>> register_method("short", lambda measured: measured.transform(measured.lags[:32]))
    >>> estimate(simulate(paper_scene(), 1, 10_000), Plan(7, [[0, 1, 3]]), "short").method
    'short'
    """
    if not (isinstance(name, str) and name.replace("-", "_").isidentifier()):
        raise InputError(f"a method's name must be one word, not {name!r:.40}")
    if name.lower() in _TAKEN:
        raise InputError(f"the name {name} is taken by a method that is built in")
    if not callable(function):
        raise InputError(f"the method {name} must be a function, not {function!r:.40}")
    _REGISTERED[name] = Estimator(name, function)


def find_method(method: AnyMethod) -> str | Estimator:
    """A name from the table, or the user's function.

    This imports code. Give it only what the user has typed, and never text from a file or a peer.
    """
    if isinstance(method, Estimator):
        return method
    if callable(method):
        name = getattr(getattr(method, "func", method), "__name__", type(method).__name__)
        return Estimator(f"your {name}" if name in _TAKEN else name.strip("<>"), method)
    if isinstance(method, str) and ":" in method:
        try:
            function = pkgutil.resolve_name(method)
        except Exception as error:
            raise InputError(
                f"cannot load the estimator {method:.80}: {type(error).__name__}: {error}. "
                "For the function f in mine.py, write mine:f"
            ) from error
        if not callable(function):
            raise InputError(f"the estimator {method} is not a function")
        return Estimator(method, function)
    known = (*METHODS, *_REGISTERED)
    if not isinstance(method, str) or method not in known:
        raise InputError(
            f"method must be one of {', '.join(known)}, a function or module:function, "
            f"not {method!r:.40}"
        )
    return _REGISTERED.get(method, method)


def make_method(method: AnyMethod, plan: AnyPlan, window: Window) -> Method:
    found = find_method(method)
    if isinstance(found, str):
        name, kinds = found, TABLE[found]
    else:
        name, kinds = found.name, {Plan: partial(Custom, found)}
    if type(plan) not in kinds:
        usable = " or ".join(other for other in METHODS if type(plan) in TABLE[other])
        raise InputError(f"the method {name} needs a multi-coset plan, not a {plan}: use {usable}")
    return kinds[type(plan)](plan, window)
