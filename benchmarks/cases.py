"""Each example case through a whole design, which takes too long for the tests; and a purity past an azeotrope."""

import sys
import tempfile
import time
from pathlib import Path

import plantopt as po

ROOT = Path(__file__).parents[1]
EXAMPLES, STARTERS = ROOT / "examples" / "cases", ROOT / "interface" / "_case" / "starters"


def past_the_azeotrope() -> None:
    text = (EXAMPLES / "ethanol-water.toml").read_text("utf-8")
    start = 'trays = 40\nstart = ["xD[ethanol] = 0.95", "xB[ethanol] = 0.001"]'
    for words, changed in (("limit", text.replace(">= 85 %", ">= 95 %")), ("start", text.replace("trays = 40", start))):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "case.toml")).write_text(changed, "utf-8")
            try:
                po.optimize(po.load(path))
            except po.InfeasibleError:
                print(f"95 mol % ethanol as a {words}: infeasible")
            else:
                sys.exit(f"95 mol % ethanol as a {words} was not refused")


def main() -> None:
    po.load("cstr")  # so that no case pays for the imports
    print("case             regions  bottleneck  design over load, in CPU time")
    for path in [*sorted(EXAMPLES.glob("*.toml")), STARTERS / "column.toml", STARTERS / "recycle.toml"]:
        before = time.process_time()
        plant = po.load(path)
        loaded = time.process_time()
        design = po.design(plant)
        ratio = (time.process_time() - loaded) / (loaded - before)
        if notes := [each.note for each in design.regions if each.note]:
            sys.exit(f"{path.stem}: {notes[0]}")
        most = design.chart.max_throughput
        print(f"{path.stem:16} {len(design.regions):7}  {'none' if most is None else f'{most:.5g}':>10}  {ratio:.1f}")
    past_the_azeotrope()


if __name__ == "__main__":
    main()
