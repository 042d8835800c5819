"""Compiled Pyomo models, IPOPT, Newton, KKT sensitivities and continuation.

Importing this package registers ``SolverFactory("plantopt.ipopt")``.
"""

from plantopt.solvers import _plugin  # noqa: F401  (registers the solver)
from plantopt.solvers._errors import ConvergenceError, InfeasibleError, InputError, PlantoptError

__all__ = ["ConvergenceError", "InfeasibleError", "InputError", "PlantoptError"]
