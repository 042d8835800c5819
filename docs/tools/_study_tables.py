"""The layout of each table that a study writes into the manual. No figure is typed here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd
from _pages import markdown_table

Results = Mapping[str, pd.DataFrame]
Layout = Callable[..., str]


class Table(NamedTuple):
    page: str
    name: str
    studies: tuple[str, ...]
    text: Layout  # takes each study's results


TABLES: list[Table] = []


def table(*studies: str, page: str = "validation.md") -> Callable[[Layout], Layout]:
    """The function writes the block of its own name, with hyphens."""

    def enter(layout: Layout) -> Layout:
        TABLES.append(Table(page, layout.__name__.replace("_", "-"), studies, layout))
        return layout

    return enter


def cell(value: Any, form: str | int = 4) -> str:
    """``form`` is a format, or a number of significant digits. Names are set as code."""
    if isinstance(value, tuple | list | frozenset):
        return ", ".join(f"`{name}`" for name in (sorted(value) if isinstance(value, frozenset) else value))
    if isinstance(value, str) or pd.isna(value):
        return value if isinstance(value, str) else ""
    if isinstance(form, int):
        form = f",.{max(form - 1 - int(f'{value:.{form - 1}e}'.partition('e')[2]), 0)}f"
    text = format(value, form)
    return text if text.strip("+-0.") else text.lstrip("+-")


def written(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    return markdown_table(list(header), ([cell(each) for each in row] for row in rows), numeric=True)


def across(label: str, values: Iterable[Any], form: str | int = 4) -> list[str]:
    return [label, *(cell(each, form) for each in values)]


def capital(words: str) -> str:
    return words if words.startswith(("n-", "pV", "xG")) else words[0].upper() + words[1:]


def beside(source: str, *frames: pd.DataFrame, digits: int = 4) -> str:
    """For tables of a published column and ours. Temperatures deviate in K, and the rest in %."""
    rows = []
    for frame in frames:
        for name, (theirs, ours) in frame.iloc[:, :2].iterrows():
            is_temperature = name.endswith(("(°C)", "(K)"))
            miss, unit = (ours - theirs, "K") if is_temperature else (100 * (ours / theirs - 1), "%")
            rows.append([capital(name), f"{theirs:,g}", cell(ours, digits), f"{cell(miss, '+.1f')} {unit}"])
    return written(["", source, "plantopt", "Deviation"], rows)


@table("column_a")
def column_a(found: Results) -> str:
    rows = ([capital(name), f"{theirs:g}", cell(ours, 5)] for name, (theirs, ours) in found["column-a"].iterrows())
    return written(["", "Reference", "plantopt"], rows)


@table("binary_columns")
def binary_columns(found: Results) -> str:
    words = {"D": "distillate", "L": "reflux", "V": "boil-up", "Qr": "reboiler"}

    def worded(plant: str, figure: str) -> str:
        symbol, _, rest = figure.partition(" ")
        return f"{plant}: {words[symbol]} {rest.replace('xB=', '`xB` = ')}"

    return beside("Published", *(frame.rename(lambda each, p=plant: worded(p, each)) for plant, frame in found.items()))


_RECYCLES = ("recycle", "isomerization", "ethylbenzene")


@table(*_RECYCLES)
def recycle_regions(*plants: Results) -> str:
    rows = []
    for name, found in zip(_RECYCLES, plants, strict=True):
        for number, each in found["regions"].iterrows():
            paper = [each["paper_becomes_active"]] if each["paper_becomes_active"] else ""
            entering = each["becomes_active"] if number > 1 else ""
            ends = f"{each['from']:.1f} to {each['to']:.1f}"
            counts = (cell(each[key], ".0f") for key in ("free_dof", "paper_free_dof"))
            rows.append([f"`{name}`" if number == 1 else "", ends, entering, paper, *counts])
    return written(["Plant", "F, kmol/h", "Becomes active", "In the paper", "Free inputs", "In the paper"], rows)


@table(*_RECYCLES)
def recycle_throughputs(*plants: Results) -> str:
    maxima = (
        found["throughput"].iloc[:1].set_axis([f"`{name}`: maximum throughput (kmol/h)"])
        for name, found in zip(_RECYCLES, plants, strict=True)
    )
    return beside("Paper", *maxima)


@table(*_RECYCLES)
def recycle_losses(*plants: Results) -> str:
    rows = []
    for name, found in zip(_RECYCLES, plants, strict=True):
        for number, pair in found["losses"].groupby("region"):
            paper, best = pair.itertuples()
            losses = cell(paper.local_worst_case, 2), cell(best.local_worst_case, 2)
            rows.append([f"`{name}`" if number == 1 else "", str(number), paper.held, losses[0], best.held, losses[1]])
    return written(["Plant", "Region", "The paper holds", "Loss", "Our best", "Loss"], rows)


@table("isomerization")
def isomerization(found: Results) -> str:
    return beside("Rebuild", found["rebuild"])


@table("ethylbenzene")
def ethylbenzene(found: Results) -> str:
    return beside("Rebuilds", found["rebuild"])


@table("hda")
def hda_point(found: Results) -> str:
    figures = {
        "T_inlet": ("Reactor inlet, °F", ",.0f"),
        "x_CH4_mixer": ("Methane at the mixer", ".4f"),
        "conversion": ("Conversion, %", ".1f"),
        "F_purge": ("Purge, lbmol/h", ".1f"),
        "x_CH4_gas": ("Methane in the gas", ".4f"),
        "benzene": ("Benzene, lbmol/h †", ".1f"),
        "x_B_liquid": ("Liquid: benzene", ".3f"),
        "x_T_liquid": ("Liquid: toluene", ".3f"),
        "x_D_liquid": ("Liquid: biphenyl", ".3f"),
        "Q_furnace": ("Furnace, MMBtu/h †", ".1f"),
        "Q_cooler": ("Cooler, MMBtu/h †", ".1f"),
        "Q_furnace + exchanger": ("Furnace and exchanger, MMBtu/h †", ".1f"),
        "W": ("Compressor, hp", ".0f"),
    }
    frame = found["operating-point"][["published", "at_published_point", "optimum"]]
    rows = [across(label, frame.loc[name], form) for name, (label, form) in figures.items()]
    rows.append(across("Profit, million $/y", frame.loc["profit"] / 1e6, ".2f"))
    return written(["", "Published", "Ours there", "Our optimum"], rows)


@table("hda", page="hda.md")
def hda_losses(found: Results) -> str:
    frame = found["loss-per-year"].drop(columns="broken")
    rows = (across(capital(name), each, ",.0f") for name, each in frame.iterrows())
    return written(["Structure", "Holds", *frame.columns[1:-2], "Mean", "Worst from one error"], rows)


@table("hda_exchanger")
def hda_exchanger(found: Results) -> str:
    frame = found["annual-cost"][["area", "total_per_year", "published_total"]] / [1, 1000, 1000]
    rows = (across("" if name[0].isdigit() else capital(name), each, ",.0f") for name, each in frame.iterrows())
    return written(["Size", "Area, ft²", "Ours, k$/y", "Table 5.17, k$/y"], rows)


@table("hda_exchanger", page="hda.md")
def hda_bypass(found: Results) -> str:
    gains = {
        (each.bypassed, each.controlled): f"{each.gain_F_per_percent:.2f} ({each.Index})"
        for each in found["bypass-gains"].itertuples()
    }
    rows = ([f"{capital(side)} side", gains[side, "hot"], gains[side, "cold"]] for side in ("hot", "cold"))
    return written(["Bypass", "Hot outlet", "Cold outlet"], rows)


@table("hda_steady_states", page="hda.md")
def hda_steady_states(found: Results) -> str:
    rows = (
        [capital(case), f"{duty:.1f}", f"{inlet:,.0f}", f"{conversion:.1f}", "Yes" if is_found else ""]
        for case, (duty, inlet, conversion, is_found) in found["steady-states"].iterrows()
    )
    return written(["Exchanger, and what is held", "Duty, MMBtu/h", "Inlet, °F", "Conversion, %", "Found"], rows)


@table("hda_regions", page="hda.md")
def hda_regions(found: Results) -> str:
    frame = found["regions"].query("status == 'optimal'")
    always = frozenset.intersection(*frame["limits"])
    rows = (
        [f"{each['from']:.1f} to {each['to']:.1f}", each["limits"] - always, cell(each["free_dof"], ".0f")]
        for _, each in frame.iterrows()
    )
    richest, fullest = found["feeds"]["F_toluene"]
    return (
        f"{written(['Toluene, lbmol/h', 'Also active', 'Free inputs'], rows)}\n\n"
        f"The limits {cell(always)} are active throughout.\n"
        f"The profit peaks at {richest:.0f} lbmol/h, and the bottleneck is at {fullest:.0f}."
    )


@table("munir")
def munir(found: Results) -> str:
    summary = found["summary"]
    diagonals = {
        "REEFA, published": ("reefa_published", ".2f"),
        "REEFA, from the published EEFs": ("reefa_from_its_eefs", ".3f"),
        "REDA, published": ("reda_published", ".2f"),
        "REDA, from the published EEFs and RGA": ("reda_from_its_eefs", ".3f"),
        "RGA, published": ("rga_published", ".2f"),
        "RGA, our plant": ("rga", ".2f"),
    }
    rows = [
        [label, *(", ".join(cell(each, form) for each in found[plant][key]) for plant in summary.index)]
        for label, (key, form) in diagonals.items()
    ]
    rows += [
        across("Sum of EEFs, published", summary["diagonal_eef_sum_published"], 3),
        across("Sum of EEFs, our plant", summary["diagonal_eef_sum"], 3),
        across("Exergy efficiency of our plant, %", summary["efficiency_percent"]),
    ]
    return written(["", *(f"`{plant}`" for plant in summary.index)], rows)


@table("osuolale_configurations")
def configurations(found: Results) -> str:
    shares = found["efficiency-percent"]
    rows = []
    for name in ("L, V", "D, V", "L, B", "L/D, V/B"):
        arrays = (["rga_published", "rea_published"], ["rga", "rea"])
        pairs = (found[plant].loc[name, keys].dropna() for plant in shares.index for keys in arrays)
        rows.append([name, *(", ".join(cell(each, ".2f") for each in pair) for pair in pairs)])
    by_thesis = shares[["published", "by_its_definition"]].to_numpy().flat
    rows.append(across("Efficiency by the thesis's definition, %", by_thesis, ".1f"))
    rows.append(across("`efficiency`, %", (each for own in shares["plantopt"] for each in ("", own)), ".1f"))
    return written(["", *(each for plant in shares.index for each in (f"{capital(plant)}, thesis", "Ours"))], rows)


@table("osuolale_exergy")
def binary_exergy(found: Results) -> str:
    rows = []
    for plant in ("methanol-water", "benzene-toluene"):
        optima = found[f"{plant}-optima"].rename(lambda limits: f"optimum with `{limits}`")
        duties = found[f"{plant}-sensitivities"].filter(like="Qr", axis=0).rename(lambda step: f"reboiler{step[2:]}")
        frame = pd.concat([optima, duties])[["efficiency_published", "by_its_definition", "efficiency"]]
        rows += [across(f"{capital(plant)}: {name}", each, ".1f") for name, each in frame.iterrows()]
    return written(["Efficiency, %", "Thesis", "Ours by its definition", "`efficiency`"], rows)


@table("osuolale_exergy")
def side_draw_exergy(found: Results) -> str:
    figures = {
        "xD": ("Propane in the distillate", ".3f"),
        "xS": ("n-Butane in the side stream", ".3f"),
        "xB": ("n-Pentane in the bottoms", ".3f"),
        "Qr": ("Reboiler duty, GJ/h", ".3f"),
        "efficiency, by its definition": ("Efficiency by the thesis's definition, %", ".1f"),
        "efficiency at the optimum, by its definition": ("The same at the exergy optimum", ".1f"),
        "efficiency": ("`efficiency`, %", ".1f"),
        "efficiency at the optimum": ("The same at the exergy optimum", ".1f"),
    }
    frame = pd.concat([found["side-draw-column"], found["side-draw-column-25"]], axis=1)
    rows = (across(label, frame.loc[name], form) for name, (label, form) in figures.items())
    return written(["Side-draw column", "17 stages, thesis", "Ours", "25 stages, thesis", "Ours"], rows)


@table("crude_furnace")
def crude_flows(found: Results) -> str:
    figures = {
        "T_furnace": "Furnace outlet, °C",
        "Q_furnace": "Furnace duty, MW",
        "distillate": "Light naphtha, as vapour with its water, kmol/h",
        "heavy_naphtha": "Heavy naphtha, kmol/h",
        "kerosene": "Kerosene, kmol/h",
        "diesel": "Diesel, kmol/h",
        "gas_oil": "Gas oil, kmol/h",
        "D86_gas_oil": "Its end point, K",
        "bottoms": "Atmospheric residue, kmol/h",
    }
    rows = (across(label, found["crude-furnace"].loc[name], ".0f") for name, label in figures.items())
    return written(["", "Thesis", "Here, at its temperature", "Here, at its duty"], rows)


@table("crude_sensitivity")
def crude_sensitivity(found: Results) -> str:
    words = {"PA1": "top pumparound", "PA2": "middle pumparound", "PA3": "bottom pumparound", "steam": "main steam"}
    words |= {"Q_kerosene": "kerosene reboiler", "Q_diesel": "diesel reboiler"}
    rows = []
    for change, each in found["sensitivities"].iterrows():
        name, _, step = change.partition(" ")
        if step.startswith("+") and not name.endswith("_cooling"):
            label = capital(f"{words.get(name, name.replace('_', ' '))} {step}")
            forms = {"published": "+.2f", "physical": "+.2f", "heating": "+.1f", "profit": "+,.0f"}
            outside = str(len(each["off_specification"])) if each["status"] == "ok" else each["status"]
            rows.append([label, *(cell(each[key], form) for key, form in forms.items()), outside])
    header = ["Change", "Efficiency, published", "Efficiency", "Heating, MW", "Profit, $/h", "End points off limits"]
    return written(header, rows)


@table("crude_optima")
def crude_optima(found: Results) -> str:
    def of(plant: str, by_thesis: str) -> str:
        frame = found[plant]
        rows = [
            across("The thesis's efficiency, published, %", frame.loc["published"], ".1f"),
            across("The thesis's efficiency, %", frame.loc[by_thesis], ".1f"),
            across("Our efficiency, %", frame.loc["efficiency"], ".1f"),
            across("Profit, $/h", frame.loc["profit"].round(-1), ",.0f"),
            across("Heating, MW", frame.loc["heating"], ".1f"),
            across("Furnace, °C", frame.loc["T_furnace"], ".0f"),
        ]
        return written([f"`{plant}`", *map(capital, frame.columns)], rows)

    return f"{of('crude-atmospheric', 'physical')}\n\n{of('crude-unit', 'duty_whole')}"


@table("crude_optima", page="crude-studies.md")
def crude_front(found: Results) -> str:
    frame = found["crude-atmospheric-front"]
    rows = [
        across("Profit, $/h", frame["profit"].round(-1), ",.0f"),
        across("Heating, MW", frame["heating"], ".1f"),
        across("Furnace, °C", frame["T_furnace"], ".0f"),
    ]
    return written(across("Efficiency, %", frame["efficiency"], ".1f"), rows)


@table("crude_regions", page="crude-studies.md")
def crude_capacities(found: Results) -> str:
    rows = (
        [f"{each.to:,.0f}", each.full, f"{each.T_furnace:.0f}", f"{each.yield_residue:.1f}", f"{each.profit:,.0f}"]
        for each in found["capacities"].itertuples()
    )
    return written(["Up to, m3/h", "Full", "Furnace there, °C", "Residue there, %", "Profit there, $/h"], rows)


@table("crude_preflash")
def crude_preflash(found: Results) -> str:
    base, profit, exergy = (found["preflash"].query(f"case == '{case}'") for case in ("base", "profit", "exergy"))
    rows = [
        across("The thesis's efficiency at the base, published, %", base["published"], ".1f"),
        across("The thesis's efficiency at the base, %", base["duty_whole"], ".1f"),
        across("Heating at the base, published, MW", base["heating_published"], ".1f"),
        across("Heating at the base, MW", base["heating"], ".1f"),
        across("Best profit, $/h", profit["profit"].round(-1), ",.0f"),
        across("Heating there, MW", profit["heating"], ".1f"),
        across("Exergy destroyed there, MW", profit["destroyed"], ".1f"),
        across("The thesis's efficiency at its optimum, published, %", exergy["published"], ".1f"),
        across("The thesis's efficiency at its optimum, %", exergy["duty_whole"], ".1f"),
        across("Our efficiency at its optimum, %", exergy["efficiency"], ".1f"),
    ]
    return written(["", "No preflash", "Drum", "Column"], rows)


@table("column_dynamics")
def closed_loops(found: Results) -> str:
    rows = [
        [f"{capital(plant)}, {name}", cell(each["iae"], 3), each["reboiler_GJ"], each["destroyed_GJ"]]
        for plant in found["verdict"].index
        for name, each in found[plant].iterrows()
    ]
    return written(["Column and configuration", "IAE, min", "Reboiler, GJ", "Exergy destroyed, GJ"], rows)


@table("cumene", page="benchmark-plants.md")
def cumene(found: Results) -> str:
    return beside("Luyben", *found.values())


@table("methanol", page="benchmark-plants.md")
def methanol_bed(found: Results) -> str:
    return beside("Their figure 5", found["test-bed"], digits=3)


@table("methanol", page="benchmark-plants.md")
def methanol_plant(found: Results) -> str:
    return beside("Paper", found["flows"], found["heat"])


@table("williams_otto", page="benchmark-plants.md")
def williams_otto(found: Results) -> str:
    ours = found["optima"]["plantopt"]
    cases = [name.removeprefix("FB, ") for name in ours.index if name.startswith("FB, ")]
    forms = {"FB": ".4f", "T": ".3f", "xA": ".4f", "xG": ".4f", "profit": ".3f"}
    rows = ([capital(case), *(cell(ours[f"{key}, {case}"], form) for key, form in forms.items())] for case in cases)
    return written(["Case", "`FB`", "`T`", "`xA`", "`xG`", "Profit, $/s"], rows)


@table("two_columns", page="benchmark-plants.md")
def two_columns(found: Results) -> str:
    active, ends = found["regions"]["plantopt"], found["boundaries"]["plantopt"]
    row = ["Active beside `xB`", *(frozenset(each.split()) - {"xB"} for each in active)]
    return (
        f"{written(['Region', *active.index], [row])}\n\n"
        f"`xA` becomes active at `pV` = {ends['pV from I to II']:.4f} and `xC` at {ends['pV from II to IV']:.4f}.\n"
        f"The greatest feed is {ends['greatest F']:.4f} kmol/min."
    )


@table("plantwide")
def plantwide_loops(found: Results) -> str:
    labels = {name: f"`{name}`" for name in _RECYCLES} | {"hda": "`hda`, REF1", "hda-cs1": "`hda`, CS1"}
    rows = []
    for name, label in labels.items():
        same, regions = found[f"{name}-loops"]["same"], found[f"{name}-regions"]
        manipulators = (tuple(regions[key].dropna()) for key in ("published", "manipulator"))
        rows.append([label, f"{same.sum()} of {len(same)}", *manipulators])
    return written(["Plant", "Loops as published", "Throughput manipulator, published", "Ours"], rows)


@table("crude_temperatures", page="crude-studies.md")
def crude_drift(found: Results) -> str:
    rows = []
    for name, each in found["structures"].sort_values("rms_drift").iterrows():
        drifts = found["crude-changes"].loc[name].set_index("blend").filter(like="D86").abs().max(axis=1)
        label = f"The {name}: {cell(each['held'])}" if "trays" in name else f"Their {name}"
        expected = each[["rms_drift", "from_disturbances", "from_errors"]]
        rows.append(across(label, [*expected, drifts[0.5], drifts[1.0]], ".1f"))
    header = ["The draws hold", "Expected drift, K", "From disturbances", "From errors"]
    return written([*header, "Largest drift with half the heavier crude", "With all of it"], rows)


@table("surrogate_binary")
def binary_networks(found: Results) -> str:
    def of(plant: str) -> dict[str, str]:
        models, optima = found[f"{plant}-models"], found[f"{plant}-optima"]
        fits, published = models["r2"], models["r2_published"]
        efficiencies = optima[["predicted", "actual"]].apply("{0[predicted]:.4f}, {0[actual]:.4f}".format, axis=1)
        return {
            "R-squared of PLS, which MLR and PCR share": f"{fits['PLS']:.3f} ({published['PLS']:.3f})",
            "Of one network": f"{fits['network']:.6f} ({published['network']:.4f})",
            "Of the ensemble": f"{fits['ensemble']:.6f}",
            "Within the bounds, %": f"{100 * models.loc['ensemble', 'coverage']:.0f}",
            "Efficiency at the optimum for beta 0, predicted and actual, %": efficiencies["beta 0"],
            "For beta 100": efficiencies["beta 100"],
            "Rigorous optimum, %": f"{optima.loc['rigorous', 'actual']:.4f}",
        }

    frame = pd.DataFrame({f"`{plant}`": of(plant) for plant in ("methanol-water", "benzene-toluene")})
    return written(["", *frame.columns], frame.itertuples())


@table("surrogate_crude")
def crude_networks(found: Results) -> str:
    rows = []
    for data, betas in {"exact": (0, 10), "noisy": (0, 1, 10)}.items():
        fits = found[f"{data}-models"].loc["efficiency"].set_index("model")["r2"][["PLS", "network", "ensemble"]]
        first = [capital(data), ", ".join(cell(each, ".4f" if data == "exact" else ".2f") for each in fits)]
        for beta in betas:
            each = found[f"{data}-optima"].loc[f"beta {beta}"]
            figures = across(str(beta), each[["predicted", "standard_error", "actual"]], ".3f")
            rows.append([*(["", ""] if beta else first), *figures, cell(each["largest_miss"], ".2f")])
    header = ["Data", "Efficiency's R-squared: PLS, network, ensemble", "Beta", "Predicted, %", "Standard error"]
    rigorous = found["exact-optima"].loc["rigorous", "actual"]
    return f"{written([*header, 'Actual, %', 'Worst D86 miss, K'], rows)}\n\nThe rigorous optimum is {rigorous:.3f} %."


@table("crude_tower")
def tower_temperatures(found: Results) -> str:
    frame = found["temperatures"]
    rows = [across("Published, °C", frame["published"], ".1f"), across("Here", frame["plantopt"], ".1f")]
    return written(["Tray", *map(str, frame.index)], rows)


@table("crude_tower")
def tower_products(found: Results) -> str:
    frame = found["products"]
    rows = [
        across("Published, kmol/h", frame["flow_published"], ".0f"),
        across("Here, at the published volumes", frame["flow_at_published_volumes"], ".0f"),
        across("Published, m3/h", frame["volume_published"], ".0f"),
        across("Here, from the temperatures", frame["volume_at_published_temperatures"], ".1f"),
    ]
    return written(["", *(capital(name.replace("_", " ")) for name in frame.index)], rows)


@table("steam_exergy")
def steam_exergy(found: Results) -> str:
    rows = (across(state, each, "+.2f") for state, each in found["excess-percent"].iterrows())
    return written(["Excess over IAPWS-95, %", "`Water`, physical", "`Ideal`, physical", "`PengRobinson`, total"], rows)


@table("tennessee_eastman", page="tennessee-eastman.md")
def eastman_optima(found: Results) -> str:
    frame, rows = found["optima"], []
    always = set.intersection(*(set(each.split()) for each in frame["active"]))
    for each in frame.itertuples():
        also = [each.limiting if name == "wide_open" else name for name in each.active.split() if name not in always]
        costs = (cell(x, ".2f") for x in (each.published_cost, each.cost, each.largest_valve_deviation))
        rows.append([str(each.Index), cell(each.production, ",.0f"), cell(each.G_share, ".0f"), *costs, also])
    header = ["Mode", "kg/h", "% G", "Cost of his state, $/h", "Ours", "Largest difference in a valve, %"]
    return written([*header, "Also at a limit"], rows)


@table("tennessee_eastman", page="tennessee-eastman.md")
def eastman_runs(found: Results) -> str:
    columns = {
        "lowest_pressure": ("Lowest kPa", ".0f"),
        "highest_pressure": ("Highest kPa", ".0f"),
        "A_feed": ("A feed, kscmh", ".3f"),
        "purge": ("Purge, kscmh", ".3f"),
        "B_in_purge": ("B in the purge, %", ".2f"),
        "product": ("Product, m3/h", ".2f"),
        "reactor_water": ("Reactor water, %", ".1f"),
    }
    rows = (
        [str(number), *(", ".join(cell(each, form) for each in pair[name]) for name, (_, form) in columns.items())]
        for number, pair in found["runs"].groupby("IDV")
    )
    return written(["IDV", *(words for words, _ in columns.values())], rows)


@table("tennessee_eastman", page="tennessee-eastman.md")
def eastman_losses(found: Results) -> str:
    frame = found["losses"]
    rows = (
        [
            name.split(", ") if ", " in name else f"({capital(name)})",
            *(cell(x, ".2f") or "No solution found" for x in each),
        ]
        for name, each in frame.iterrows()
    )
    return written(["Held with `reactor_T`", *map(capital, frame.columns)], rows)
