"""The main job's wall time and peak memory, beside the cost of importing IDAES's unit models. Not for Windows."""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time

PLANTS = ("benzene-toluene", "methanol-water", "column-a", "recycle", "isomerization", "ethylbenzene", "hda")


def measure(*arguments: str) -> tuple[float, float]:
    """Seconds and MB of a fresh Python process."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"python {' '.join(arguments)} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="*", default=PLANTS)
    parser.add_argument("--rounds", type=int, default=1, help="each times the import, and then the design")
    arguments = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    importing = ("-c", "import idaes.models.unit_models")
    measure(*importing)  # fills the caches
    for plant in arguments.plants:
        with tempfile.TemporaryDirectory() as folder:
            designing = ("-m", "plantopt", "design", plant, "--out", folder)
            rounds = [(measure(*importing)[0], *measure(*designing)) for _ in range(arguments.rounds)]
        base, seconds, memory = map(statistics.median, zip(*rounds, strict=True))
        print(
            f"{plant:16} {seconds:5.1f} s  {seconds / base:5.2f} x the import's {base:.1f} s  {memory:4.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
