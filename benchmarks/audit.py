"""What the audit adds to a quick design, and what it warns of, on some built-in plants and examples."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from _support import figure, print_table, print_text, timed

import plantopt as po
from plantopt.formulations._plant._audit import _Auditor

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
PLANTS = ("column-a", "benzene-toluene", "recycle", "hda")
CASES = ("two-columns", "ethanol-water")


def measured(source: str) -> list[object]:
    """The audit's own CPU time is clocked inside one design, which is far steadier than comparing two."""
    spent: list[float] = []
    build, audit = _Auditor.__init__, _Auditor.findings

    def clocked_build(auditor: _Auditor, *arguments: object) -> None:
        spent.append(timed(build, auditor, *arguments)[1])

    def clocked_audit(auditor: _Auditor, *arguments: object) -> Iterator[po.Finding]:
        found, seconds = timed(list, audit(auditor, *arguments))
        spent.append(seconds)
        return iter(found)

    with mock.patch.multiple(_Auditor, __init__=clocked_build, findings=clocked_audit):
        plant, building = timed(po.load, source)
        result, designing = timed(po.design, plant, quick=True)
        with tempfile.TemporaryDirectory() as folder:
            _, writing = timed(po.write_report, result, folder)
    for text in result.warnings:
        print(f"{source}: {text}", file=sys.stderr)
    whole, auditing = building + designing + writing, sum(spent)
    added = figure(100 * auditing / (whole - auditing))
    return [f"`{Path(source).name}`", whole, designing, auditing, added, len(result.warnings)]


def main() -> None:
    sources = sys.argv[1:] or [*PLANTS, *(str(EXAMPLES / "cases" / f"{name}.toml") for name in CASES)]
    header = ["Plant", "CPU seconds in all", "In `po.design`", "In the audit", "Added to all (%)", "Warnings"]
    print_table(header, map(measured, sources))
    print_text("All is what `design --quick` does after its imports: building the plant, the design and the report.")


if __name__ == "__main__":
    main()
