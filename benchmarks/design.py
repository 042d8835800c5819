"""The main job's time and peak memory, beside the cost of importing IDAES's unit models."""

from __future__ import annotations

import json
import statistics
import sys
import tempfile
from pathlib import Path

from _support import fresh_python, print_table, print_text, timed

JOBS = (
    *("benzene-toluene", "recycle", "hda", "isomerization"),
    *(f"{plant} --quick" for plant in ("isomerization", "cumene", "crude-atmospheric", "crude-unit")),
)
IMPORTS = 10


def importing() -> float:
    return timed(fresh_python, "-c", "import idaes.models.unit_models")[1]


def designing(job: str) -> tuple[str, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        (_, memory), seconds = timed(fresh_python, "-m", "plantopt", "design", *job.split(), "--out", folder)
        return json.loads(Path(folder, "design.json").read_text("utf-8"))["scheme"]["status"], seconds, memory


def main() -> None:
    imports, results = [], {}
    for job in sys.argv[1:] or JOBS:  # in turn, so that a machine whose speed drifts slows both sides
        imports.append(importing())
        results[job] = designing(job)
    imports += [importing() for _ in range(IMPORTS - len(imports))]
    reference = statistics.median(imports)
    rows = [[f"`{job}`", status, time, time / reference, memory] for job, (status, time, memory) in results.items()]
    print_table(["`plantopt design`", "Scheme", "Seconds", "Times the import", "Peak MB"], rows)
    print_text(f"The import takes {reference:.2f} s, which is the median of {len(imports)}. Each design is timed once.")


if __name__ == "__main__":
    main()
