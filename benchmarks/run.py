"""Run benchmarks one after another, and write each one's figures into docs/performance.md.

A benchmark is a script that prints Markdown. That replaces what stands between <!-- NAME --> and <!-- /NAME --> in
the page. One that fails, as when the two sides disagree, leaves its figures as they were.
"""

from __future__ import annotations

import argparse
import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs" / "performance.md"
SLOW = ("subset_search",)  # a quarter of an hour, so run only by name or with --all


def replaced(page: str, name: str, figures: str) -> str:
    machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
    block = f"<!-- {name} -->\n{figures.strip()}\n\n`python benchmarks/run.py {name}`; {machine}.\n<!-- /{name} -->"
    return re.sub(rf"<!-- {name} -->.*<!-- /{name} -->", lambda _: block, page, flags=re.DOTALL)


def run(name: str, is_written: bool) -> bool:
    print(f"== {name}", flush=True)
    started, environment = time.perf_counter(), {"OMP_NUM_THREADS": "1", **os.environ, "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, HERE / f"{name}.py"], stdout=subprocess.PIPE, env=environment, cwd=HERE.parent
    )
    figures = done.stdout.decode()
    print(f"{figures}== {name} {'FAILED' if done.returncode else 'done'} in {time.perf_counter() - started:.0f} s\n")
    if is_written and not done.returncode:
        PAGE.write_text(replaced(PAGE.read_text("utf-8"), name, figures), "utf-8")
    return not done.returncode


def main() -> None:
    known = re.findall(r"<!-- (\w+) -->", PAGE.read_text("utf-8"))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"among {', '.join(known)}")
    parser.add_argument("--all", action="store_true", help=f"also the slow ones: {', '.join(SLOW)}")
    parser.add_argument("--print-only", action="store_true", help="leave the page as it is")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"no benchmark is named {unknown[0]}; choose among {', '.join(known)}")
    names = arguments.names or [name for name in known if arguments.all or name not in SLOW]
    if failed := [name for name in names if not run(name, not arguments.print_only)]:
        raise SystemExit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
