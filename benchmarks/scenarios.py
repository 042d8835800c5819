"""Monte Carlo loss on a reactor: time and memory against the number of scenarios, and two workers beside one."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from _support import figure, fresh_python, print_table, print_text, require

REACTOR = str(Path(__file__).resolve().parents[1] / "examples" / "reactor.py")


def loss(samples: int, jobs: int = 1) -> tuple[float, float, bytes]:
    """Wall seconds, peak MB and the table of scenarios, for the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        options = f"--hold C,tau --scenarios uniform --samples {samples} --jobs {jobs} --out".split()
        seconds, memory = fresh_python("-m", "plantopt", "loss", REACTOR, *options, folder)
        return seconds, memory, (Path(folder) / "scenarios.csv").read_bytes()


def main() -> None:
    most = int(sys.argv[1]) if sys.argv[1:] else 10_000
    sizes = (1, most // 10, most)
    runs = [loss(samples) for samples in sizes]
    shared, _, table = loss(most, jobs=2)
    require(table == runs[-1][2], "two workers give another table than one")
    rows: list[list[object]] = [
        [f"{samples:,}", 1, seconds, "" if samples == 1 else 1e3 * (seconds - runs[0][0]) / (samples - 1), memory]
        for samples, (seconds, memory, _) in zip(sizes, runs, strict=True)
    ]
    rows.append([f"{most:,}", 2, shared, 1e3 * (shared - runs[0][0]) / (most - 1), ""])
    print_table(["Scenarios", "Jobs", "Wall seconds", "Each further one, ms", "Peak MB"], rows)
    gain = figure(runs[-1][0] / shared)
    print_text(
        f"One worker's time over two workers', start-up included: {gain}. Their tables are the same, byte for byte."
    )


if __name__ == "__main__":
    main()
