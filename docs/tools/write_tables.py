"""Write the tables of published figures beside ours, from the studies' own results.

python docs/tools/write_tables.py              # runs every study that a table needs, which takes minutes
python docs/tools/write_tables.py hda munir    # only the tables that come from these studies
python docs/tools/write_tables.py --reuse      # from the results of the last run, after a change to a table's layout

The slow tests leave the studies' results in pytest's temporary folder. To reuse those, copy its .pickle files to
build/studies.
"""

from __future__ import annotations

import argparse
import functools
import importlib

import _dynamic_tables  # noqa: F401  (it enters its tables)
import pandas as pd
from _pages import ROOT, write_block
from _study_tables import TABLES, Results

SAVED = ROOT / "build" / "studies"


@functools.cache
def results(study: str, reuse: bool) -> Results:
    path = SAVED / f"{study}.pickle"
    if not (reuse and path.exists()):
        print(f"Running {study}", flush=True)
        SAVED.mkdir(parents=True, exist_ok=True)
        pd.to_pickle(importlib.import_module(f"plantopt.studies.{study}").run(), path)
    return pd.read_pickle(path)


def main() -> None:
    known = list(dict.fromkeys(study for table in TABLES for study in table.studies))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", help=f"by default all: {', '.join(known)}")
    parser.add_argument("--reuse", action="store_true")
    arguments = parser.parse_args()
    wanted = {name.replace("-", "_") for name in arguments.studies} or set(known)
    if unknown := wanted - set(known):
        parser.error(f"no table comes from {', '.join(sorted(unknown))}")
    for table in TABLES:
        if wanted & set(table.studies):
            found = [results(study, arguments.reuse) for study in table.studies]
            write_block(table.page, table.name, table.text(*found))


if __name__ == "__main__":
    main()
