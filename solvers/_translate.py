"""Pyomo expressions to CasADi's scalar graph."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import casadi as ca
from pyomo.common.numeric_types import native_types, value
from pyomo.core import expr as nodes

from plantopt.solvers._errors import InputError
from plantopt.solvers._external import replacement_for

Builder = Callable[[Any, list[Any]], Any]

# SX.binary and SX.unary skip the overload resolution of the operators, which costs ten times as much.
_binary, _unary = ca.SX.binary, ca.SX.unary

_FUNCTIONS = {
    "abs": ca.OP_FABS,
    "acos": ca.OP_ACOS,
    "acosh": ca.OP_ACOSH,
    "asin": ca.OP_ASIN,
    "asinh": ca.OP_ASINH,
    "atan": ca.OP_ATAN,
    "atanh": ca.OP_ATANH,
    "cos": ca.OP_COS,
    "cosh": ca.OP_COSH,
    "exp": ca.OP_EXP,
    "log": ca.OP_LOG,
    "sin": ca.OP_SIN,
    "sinh": ca.OP_SINH,
    "sqrt": ca.OP_SQRT,
    "tan": ca.OP_TAN,
    "tanh": ca.OP_TANH,
}


class _UnsupportedError(Exception):
    pass


def _chain(operation: int) -> Builder:
    return lambda _, args: reduce(lambda a, b: _binary(operation, a, b), args) if args else ca.SX(0.0)


def _function(node: Any, args: list[Any]) -> Any:
    name = node.getname()
    if name == "log10":
        return ca.log10(args[0])
    if name not in _FUNCTIONS:
        raise _UnsupportedError(f"{name}(), which has no useful derivative. Use a smooth expression")
    return _unary(_FUNCTIONS[name], args[0])


def _external(node: Any) -> _UnsupportedError:
    names = (node.getname(), *(getattr(node._fcn, part, "") for part in ("_function", "_library")))
    advice = replacement_for(" ".join(map(str, names)))
    return _UnsupportedError(f"the external function {node.getname()!r}, which plantopt cannot differentiate. {advice}")


def _named(node: Any, args: list[Any]) -> Any:
    return args[0]


def _unknown(node: Any, _: list[Any]) -> Any:
    if isinstance(node, nodes.ExternalFunctionExpression):
        raise _external(node)
    raise _UnsupportedError(f"an unsupported kind of expression, {type(node).__name__}")


def _ordered(strict: bool, small: Any, big: Any) -> Any:
    return _binary(ca.OP_LT if strict else ca.OP_LE, small, big)


def _ranged(node: Any, args: list[Any]) -> Any:
    return ca.logic_and(_ordered(node.strict[0], *args[:2]), _ordered(node.strict[1], *args[1:]))


_BUILDERS: list[tuple[type, Builder]] = [
    (nodes.SumExpression, _chain(ca.OP_ADD)),
    (nodes.ProductExpression, _chain(ca.OP_MUL)),
    (nodes.DivisionExpression, _chain(ca.OP_DIV)),
    (nodes.PowExpression, _chain(ca.OP_POW)),
    (nodes.NegationExpression, lambda _, args: _unary(ca.OP_NEG, args[0])),
    (nodes.UnaryFunctionExpression, _function),
    (nodes.numeric_expr.MaxExpression, _chain(ca.OP_FMAX)),
    (nodes.numeric_expr.MinExpression, _chain(ca.OP_FMIN)),
    (nodes.Expr_ifExpression, lambda _, args: ca.if_else(*args)),
    (nodes.InequalityExpression, lambda node, args: _ordered(node.strict, *args)),
    (nodes.RangedExpression, _ranged),
    (nodes.EqualityExpression, _chain(ca.OP_EQ)),
]


@cache
def _builder(kind: type) -> Builder:
    return next((build for base, build in _BUILDERS if issubclass(kind, base)), _unknown)


def is_settable(node: Any) -> bool:
    """Whether this is a variable or a mutable Param."""
    return bool(node.is_variable_type() or (node.is_parameter_type() and not node.is_constant()))


class Translator:
    """Translates each shared node once, without recursion.

    ``leaves`` lists the variables and mutable parameters met so far, and ``named`` the named expressions.
    """

    def __init__(self) -> None:
        self.leaves: list[Any] = []
        self.named: list[Any] = []
        self._done: dict[int, Any] = {}
        self._alive: list[Any] = []  # an id is unique only while its object lives
        self._numbers: dict[float, Any] = {}

    def translate(self, expression: Any, where: Any) -> Any:
        """The graph of ``expression``. ``where`` is the component or text that an error names."""
        try:
            return self._walk(expression)
        except _UnsupportedError as cause:
            raise InputError(f"{getattr(where, 'name', where)} contains {cause}.") from None

    def difference(self, left: Any, right: Any, where: Any) -> Any:
        return _binary(ca.OP_SUB, self.translate(left, where), self.translate(right, where))

    def _walk(self, root: Any) -> Any:
        done = self._done
        self._alive.append(root)
        pending = [root]
        while pending:
            node = pending[-1]
            if id(node) in done:
                pending.pop()
            elif type(node) in native_types or not node.is_expression_type():
                done[id(node)] = self._leaf(node)
                self._alive.append(node)
            elif missing := [arg for arg in node.args if id(arg) not in done]:
                if isinstance(node, nodes.ExternalFunctionExpression):  # before its arguments, which may be text
                    raise _external(node)
                pending.extend(reversed(missing))
            else:
                kind: Any = type(node)
                build = _builder(kind)
                if node.is_named_expression_type():
                    self.named.append(node)
                    build = _named
                done[id(node)] = build(node, [done[id(arg)] for arg in node.args])
                self._alive.append(node)
        return done[id(root)]

    def _leaf(self, node: Any) -> Any:
        if node is None or isinstance(node, str):
            raise _UnsupportedError("an empty or text term")
        if type(node) not in native_types:
            if is_settable(node):
                self.leaves.append(node)
                return ca.SX.sym("z")
            node = value(node)
        number = float(node)
        if number not in self._numbers:
            self._numbers[number] = ca.SX(number)
        return self._numbers[number]
