"""Functions that take numbers, arrays and Pyomo expressions alike, so that each property is written once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.core import expr as pyomo_functions

R = 8.31446261815324  # kJ/(kmol K)

# Gives a value a name. A unit passes one that makes a variable of it, which keeps its equations short and sparse.
Let = Callable[[Any], Any]


def unnamed(value: Any) -> Any:
    return value


def _either(symbolic: Callable[[Any], Any], numeric: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: symbolic(value) if hasattr(value, "is_expression_type") else numeric(value)


exp = _either(pyomo_functions.exp, np.exp)
log = _either(pyomo_functions.log, np.log)
sqrt = _either(pyomo_functions.sqrt, np.sqrt)
cos = _either(pyomo_functions.cos, np.cos)
acos = _either(pyomo_functions.acos, np.arccos)


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """Both branches must be defined everywhere, or their derivatives would spoil the chosen one's."""
    if hasattr(condition, "is_expression_type"):
        return pyomo_functions.Expr_if(condition, then, otherwise)
    return np.where(condition, then, otherwise)[()]


def dot(left: Sequence[Any], right: Any) -> Any:
    return sum(a * b for a, b in zip(left, right, strict=True))


def polynomial(coefficients: Sequence[Any], variable: Any) -> Any:
    """Lowest power first."""
    result = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        result = coefficient + variable * result
    return result
