"""How long ``plantopt simulate`` takes to refuse settings at which the crude tower runs dry, beside one it can run."""

from __future__ import annotations

import subprocess
import sys

from _support import print_table, require, timed

import plantopt as po

FEASIBLE, INFEASIBLE = "diesel=120", ("diesel=400", "T_furnace=250", "F=300")


def seconds(setting: str, exit_code: int) -> float:
    command = [sys.executable, "-m", "plantopt", "simulate", "crude-atmospheric", "--set", setting]
    done, spent = timed(subprocess.run, command, capture_output=True, text=True)
    print(done.stderr, end="", file=sys.stderr)
    require(done.returncode == exit_code, f"{setting} ends with exit code {done.returncode}")
    return spent


def main() -> None:
    usual = seconds(FEASIBLE, 0)
    rows: list[list[object]] = [[f"`{FEASIBLE}`", "Solved", usual, ""]]
    for setting in INFEASIBLE:
        spent = seconds(setting, po.ConvergenceError.exit_code)
        rows.append([f"`{setting}`", "Refused", spent, spent / usual])
    print_table(["`--set`", "Outcome", "Seconds", "Ratio"], rows)


if __name__ == "__main__":
    main()
