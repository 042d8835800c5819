"""The main job's wall time and peak memory, beside the cost of importing IDAES's unit models. Not for Windows."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time

ROUNDS = 3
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
    with tempfile.TemporaryDirectory() as folder:
        jobs = {"import idaes.models.unit_models": ["-c", "import idaes.models.unit_models"]}
        for plant in sys.argv[1:] or PLANTS:
            jobs[f"plantopt design {plant}"] = ["-m", "plantopt", "design", plant, "--out", folder]
        measure("-m", "plantopt", "design", "benzene-toluene", "--out", folder)  # fills the caches
        rounds = [[measure(*arguments) for arguments in jobs.values()] for _ in range(ROUNDS)]
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}; medians of {ROUNDS}")
    for position, name in enumerate(jobs):
        seconds = statistics.median(each[position][0] for each in rounds)
        ratio = statistics.median(each[position][0] / each[0][0] for each in rounds)
        print(f"{name:34} {seconds:5.1f} s  {ratio:4.2f} x  {max(each[position][1] for each in rounds):4.0f} MB")


if __name__ == "__main__":
    main()
