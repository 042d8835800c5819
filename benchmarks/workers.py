"""A long Monte Carlo run on a whole plant: two workers beside one."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from _support import figure, fresh_python, print_table, require


def loss(samples: int, jobs: int) -> tuple[float, bytes]:
    """Wall seconds and the table of scenarios, for the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        options = f"--hold x_CH4_mixer,x_T_quench --scenarios uniform --samples {samples} --jobs {jobs} --out".split()
        return fresh_python("-m", "plantopt", "loss", "hda", *options, folder)[0], Path(
            folder, "scenarios.csv"
        ).read_bytes()


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 600
    (alone, table), (shared, other) = loss(samples, 1), loss(samples, 2)
    require(table == other, "two workers give another table than one")
    row = [f"{samples:,}", alone, shared, figure(alone / shared)]
    print_table(["Scenarios", "One worker, wall seconds", "Two workers", "Ratio"], [row])
