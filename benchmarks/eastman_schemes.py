"""The scheme that `design` gives the Tennessee Eastman plant, beside Ricker's loops, on tep-studio's simulator.

With a scheme file as its argument, it runs that file in place of the design.
"""

import sys
import tempfile
from pathlib import Path

from _support import print_table, print_text
from _tep_studio import Outcome, Ricker, SchemeFile, Test, simulate, steady

import plantopt as po

HOURS = 48
FIRST = Path(__file__).with_name("eastman-first-scheme.toml")
TESTS = {
    "No upset": Test(),
    "Production -15 %": Test(rate=0.85),
    "Mix to 40 % G": Test(mix=-10),
    "Pressure -60 kPa": Test(pressure=-60),
    **{f"IDV {number}": Test((number,)) for number in (1, 2, 4, 6, 7, 8)},
    "IDV 12 and 15": Test((12, 15)),
}
FORMS = {"Mean $/h": ".1f", "$/t": ".2f", "kg/h": ",.0f", "% G": ".1f", "Swing, %": ".1f", "Highest kPa": ".0f"}


def figures(outcome: Outcome) -> list[float]:
    """As in FORMS. The production, its mix and its swing are of the second day, when the orders have been reached."""
    cost, G, made = outcome.of("cost").mean(), outcome.of("G_made"), outcome.of("G_made") + outcome.of("H_made")
    late = made[len(made) // 2 :]
    second_day = late.mean(), 100 * G[len(made) // 2 :].sum() / late.sum(), 100 * late.std() / late.mean()
    return [cost, 1000 * cost / made.mean(), *second_day, outcome.of("reactor_pressure").max()]


def cells(pair: list[Outcome]) -> list[str]:
    def own(outcome: Outcome) -> list[str]:
        if outcome.shutdown:
            return [f"shut down at {outcome.hours:.1f} h", *"-" * (len(FORMS) - 1)]
        return [format(value, form) for value, form in zip(figures(outcome), FORMS.values(), strict=True)]

    return ["; ".join(each) for each in zip(*map(own, pair), strict=True)]


def compare(path: Path) -> None:
    start, outcomes = steady(1)[1], {}
    for name, test in TESTS.items():
        print(name, file=sys.stderr)
        outcomes[name] = [simulate(each, test, HOURS) for each in (Ricker(start), SchemeFile(path, start))]
    print_table(["Test", *FORMS], ([name, *cells(pair)] for name, pair in outcomes.items()))
    stops = [sum(bool(pair[k].shutdown) for pair in outcomes.values()) for k in (0, 1)]
    text = f"Each cell is Ricker's, then ours. Shutdowns in the {len(TESTS)} tests: {stops[0]}; {stops[1]}."
    same = [pair for name, pair in outcomes.items() if name != "IDV 6" and not any(each.shutdown for each in pair)]
    if same:
        his, ours = (sum(figures(pair[k])[0] for pair in same) / len(same) for k in (0, 1))
        text += f" Over the {len(same)} in which both meet the orders, the mean is {his:.1f}; {ours:.1f} $/h, "
        text += f"a ratio of {ours / his:.3f}."
    first = [simulate(SchemeFile(FIRST, start), test, HOURS) for test in TESTS.values()]
    hours = [each.hours for each in first if each.shutdown]
    print_text(f"{text} The blind test's scheme shuts down in {len(hours)}, all within {max(hours):.1f} h.")


def main() -> None:
    if len(sys.argv) > 1:
        return compare(Path(sys.argv[1]))
    scheme = po.design(po.load("tennessee-eastman"), best=1).scheme
    if not scheme.proved:
        raise SystemExit(scheme.verdict)
    with tempfile.TemporaryDirectory() as folder:
        return compare(scheme.write(Path(folder, "scheme.toml")))


if __name__ == "__main__":
    main()
