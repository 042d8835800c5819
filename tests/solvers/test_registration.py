import subprocess
import sys


def test_the_solver_is_registered_when_pyomo_loads_and_not_before():
    script = """
import sys, plantopt.solvers
assert "pyomo" not in sys.modules
from pyomo.opt import SolverFactory
assert SolverFactory("plantopt.ipopt").available()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
