"""The dynamics command."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

import plantopt as po
from plantopt._cli import _support as cli
from plantopt._cli._support import Job, JsonOption, OutOption, PlantArgument, RangeOption, SetOption

_Texts = list[str] | None
_Loops: TypeAlias = "list[po.Loop | po.Manual | po.Selector]"
_RAMP_MINUTES, _DURATION, _DEAD_TIME = 60.0, 600.0, 1.0


def dynamics(
    plant: PlantArgument,
    loop: Annotated[
        _Texts, typer.Option(metavar="OUTPUT=INPUT", help="A loop; by default the design's at the optimum.")
    ] = None,
    open_loop: Annotated[bool, typer.Option("--open-loop", help="Close no loops but those on levels.")] = False,
    step: Annotated[_Texts, typer.Option(metavar="NAME=SIZE", help="A run with this step, such as F=+10%.")] = None,
    ramp: Annotated[_Texts, typer.Option(metavar="NAME=SIZE", help="A run with this ramp.")] = None,
    over: Annotated[float | None, typer.Option(metavar="MIN", help="The ramps' length; by default 60.")] = None,
    duration: Annotated[float, typer.Option(metavar="MIN", help="Of each run.")] = _DURATION,
    rule: Annotated[str | None, typer.Option(help="blt (the default), simc, ziegler-nichols or tyreus-luyben.")] = None,
    lag: Annotated[float, typer.Option(metavar="MIN", help="Of each sensor.")] = 0.0,
    dead_time: Annotated[float, typer.Option(metavar="MIN", help="Of each sensor.")] = _DEAD_TIME,
    gain: Annotated[_Texts, typer.Option(metavar="OUTPUT=VALUE", help="Your own, in place of the rule's.")] = None,
    integral_time: Annotated[_Texts, typer.Option(metavar="OUTPUT=MIN", help="The same; 0 for a P loop.")] = None,
    inputs: Annotated[_Texts, typer.Option(metavar="NAMES", help="By default what the loops manipulate.")] = None,
    hold_up: Annotated[_Texts, typer.Option(metavar="NAME=SIZE", help="Such as column.trays=0.5kmol or =5min.")] = None,
    level: Annotated[_Texts, typer.Option(metavar="LEVEL=FLOW", help="What holds a level, or 'none'.")] = None,
    instant: Annotated[_Texts, typer.Option(metavar="NAMES", help="Units to take as always at steady state.")] = None,
    settings: SetOption = None,
    hold: Annotated[
        _Texts, typer.Option(metavar="NAME=VALUE", help="Start with these held, not at the optimum.")
    ] = None,
    as_json: JsonOption = False,
    out: OutOption = None,
    valves: Annotated[
        bool | None,
        typer.Option(
            "--valves/--constant-pressure",
            help="Move every valve, with pressures as states; the default for more than columns and tanks in a row.",
        ),
    ] = None,
    scheme: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Prove a scheme file, as design writes it.")
    ] = None,
    varied: RangeOption = None,
    compare: Annotated[bool, typer.Option("--compare", help="Show a designed scheme beside that file's.")] = False,
) -> None:
    """Check a pairing in closed loop: tuning, IAE, and the cost of back-off.

    With no --step or --ramp, each disturbance moves up and down by its span, in runs of their own.
    """
    others = {"--loop": loop, "--open-loop": open_loop, "--step": step, "--ramp": ramp, "--over": over, "--rule": rule}
    others |= {"--gain": gain, "--integral-time": integral_time, "--inputs": inputs, "--hold-up": hold_up}
    others |= {"--level": level, "--instant": instant, "--hold": hold, "--constant-pressure": valves is False}
    others |= {"--lag": lag, "--dead-time": dead_time != _DEAD_TIME, "--duration": duration != _DURATION}
    if scheme is not None and not any(others.values()):
        from plantopt._cli._scheme import prove

        prove(plant, scheme, settings, as_json, out, varied, compare)
        return
    with cli.job("dynamics", as_json, out) as work:
        if scheme is not None:
            raise po.InputError(f"{next(name for name in others if others[name])} does not go with --scheme.")
        if varied or compare:
            raise po.InputError(f"{'--range' if varied else '--compare'} goes with --scheme.")
        from plantopt.formulations._base._arguments import name_list
        from plantopt.formulations._design import _closed_loop_check as checking
        from plantopt.formulations._dynamics._loops import positive
        from plantopt.formulations._dynamics._plant._gathering import units_of

        named = cli.parse_pairs(loop, "--loop", "OUTPUT=INPUT")
        name_list([output for output, _ in named], "--loop")
        if open_loop:
            cli.refuse({"--loop": loop, "--rule": rule}, "does not go with --open-loop")
        if over is not None and step and not ramp:
            raise po.InputError("--over goes with --ramp, and not with --step.")
        start = checking.QUIET_SHARE * positive(duration, "--duration")
        quick, sizes = cli.parse_names(instant, ()), _sizes(hold_up)
        units_of(work.load(plant).model)  # a plant with no dynamics is told of before any solve
        state = _steady_state(work, plant, settings, hold)
        work.progress("Attaching hold-ups, and tuning")
        flows = cli.parse_pairs(level, "--level", "LEVEL=FLOW")
        levels = {name: None if flow == "none" else flow for name, flow in flows}
        attach = partial(po.dynamics, state, hold_ups=sizes, levels=levels, instant=quick)
        if not named and not open_loop and not isinstance(state, po.Optimum):
            raise po.InputError("Only an optimum has a pairing of its own. Name the loops, as in --loop xD=L.")
        # The options that name inputs, flows or a rule have always meant the model at constant pressure.
        if valves is None and not (named or open_loop or inputs or level or rule):
            valves = checking.is_whole_plant(state, quick)
        table = None if open_loop else dict(named)
        if valves:
            cli.refuse({"--inputs": inputs, "--rule": rule}, "does not go with --valves")
            model, loops = _with_valves(work, attach(valves=True), table, lag, dead_time)
        else:
            model, loops = _at_constant_pressure(
                work, state, partial(attach, valves=False), table, inputs, rule, lag, dead_time
            )
        loops = _overridden(work, loops, gain, integral_time)

        changes = _changes(model, step, ramp, over, start) or checking.span_changes(model, loops, start, over)
        if not changes:
            raise po.InputError("No disturbance has a span, so say what to change, as in --step F=+10%.")
        check = checking.check_closed_loop(model, loops, changes, duration, progress=work.progress)
        work.show("runs", check)
        work.tables["back_off"] = check.back_off_cost
        if out is not None:
            from plantopt._output._files import csv_text

            work.plots |= {f"run-{number}": run.plot for number, run in enumerate(check.runs, 1)}
            work.files |= {f"run-{number}.csv": csv_text(run.to_frame()) for number, run in enumerate(check.runs, 1)}
    if check.problems:
        print(f"plantopt: {check.problems[0]}", file=sys.stderr)
        raise typer.Exit(po.RunStoppedError.exit_code)


def _with_valves(
    work: Job, model: po.DynamicModel, pairs: dict[str, str] | None, lag: float, dead_time: float
) -> tuple[po.DynamicModel, _Loops]:
    """``pairs`` are empty for the design's, and None for no loops but the inventories'."""
    import pandas as pd

    from plantopt.formulations._design._closed_loop_check import designed_structure
    from plantopt.formulations._dynamics._closed_loop import DEMAND
    from plantopt.formulations._dynamics._loops import controllers

    table: po.ControlStructure | dict[str, str] | None = pairs or {}
    if pairs == {} and isinstance(model.state, po.Optimum) and (table := designed_structure(model.state)) is None:
        raise po.InputError("The plantwide procedure found no loops here. Name them, as in --loop xD=L.")
    work.add("model", model)
    loops: _Loops = list(model.loops_for(table or {}, lag=lag, dead_time=dead_time, overrides=pairs == {}))
    columns = ["manipulated", "gain", "integral_time", "dead_time"]
    rows = {x.name: [getattr(x, key) for key in columns] for x in controllers(loops)}
    work.tables["tuning"] = settings = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("loop")
    shown = settings.to_string(float_format="{:.4g}".format, na_rep="-")
    work.text.append(f"The loops, tuned in turn (times in min):\n\n{shown}")
    for selector in (each for each in loops if isinstance(each, po.Selector)):
        valves = [x.name.removesuffix(DEMAND) for x in controllers([selector]) if x.name.endswith(DEMAND)]
        work.text.append(
            f"A low selector cuts {selector.manipulated} as the demand on {' or '.join(valves)} nears its limit. "
            "The runs say for how many minutes it was overridden."
        )
    return model, loops


def _at_constant_pressure(
    work: Job,
    state: po.State,
    attach: Callable[[list[str]], po.DynamicModel],
    named: dict[str, str] | None,
    inputs: _Texts,
    rule: str | None,
    lag: float,
    dead_time: float,
) -> tuple[po.DynamicModel, _Loops]:
    from plantopt.formulations._design import _closed_loop_check as checking

    pairs = checking.designed_pairs(state) if named == {} and isinstance(state, po.Optimum) else named or {}
    model = attach(moved := _inputs(state.plant, pairs, inputs))
    if not named and (direct := checking.set_directly(model, pairs)):
        held = {flow: name for name, flow in direct.items()}
        model = attach([held.get(name, name) for name in moved])
        pairs = {y: u for y, u in pairs.items() if u not in held}
    work.add("model", model)
    if not pairs:
        return model, []
    _add_responses(work, model, pairs)
    work.add("tuning", tuning := checking.stable_tuning(model, pairs, rule, lag=lag, dead_time=dead_time))
    return model, list(tuning)


def _steady_state(work: Job, source: str, settings: _Texts, hold: _Texts) -> po.State:
    plant, at, held = work.load(source), work.settings(source, settings), work.settings(source, hold, "--hold")
    state = po.simulate(plant, held or None, at) if held or "cost" not in plant.objectives else po.optimize(plant, at)
    work.text.append(repr(state).partition("\n\n")[0])
    work.data["state"] = state.to_dict()
    return state


def _sizes(texts: _Texts) -> dict[str, po.HoldUp]:
    from plantopt.formulations._base._quantities import in_unit, unit_text

    sizes = {}
    for name, text in cli.parse_pairs(texts, "--hold-up", "NAME=SIZE"):
        if not (unit := unit_text(text)):
            raise po.InputError(f"--hold-up {name}={text} needs a time or an amount, such as 5min or 0.5kmol.")
        key, own = ("kmol", "kmol") if "mol" in unit else ("minutes", "min")
        sizes[name] = po.HoldUp(**{key: in_unit(text, own, f"--hold-up {name}")})
    return sizes


def _inputs(plant: po.Plant, pairs: dict[str, str], given: _Texts) -> list[str]:
    moved = [name for name in pairs.values() if name not in plant.disturbances]
    if given:
        return cli.parse_names(given, plant.measurements)
    if set(moved) <= plant.inputs.keys() or any(name.endswith(".level") for name in pairs):
        return list(plant.inputs)
    if len(moved) != len(plant.inputs):
        raise po.InputError(
            f"The loops move {', '.join(moved)}. Name all {len(plant.inputs)} inputs with --inputs, or use --valves."
        )
    return moved


def _add_responses(work: Job, model: po.DynamicModel, pairs: dict[str, str]) -> None:
    if any(each.name in pairs for each in model.level_loops):
        return  # with that level open, nothing settles
    if 0 < model.time_constants[0] < float("inf"):  # else a step leads to no steady state
        work.add("steps", steps := model.step_responses(pairs.values(), pairs))
        work.tables["steps"] = steps.fits
    if len(pairs) > 1:
        work.add("rga", model.rga(pairs.values(), pairs))


def _overridden(work: Job, loops: _Loops, gain: _Texts, integral_time: _Texts) -> _Loops:
    from dataclasses import replace

    from plantopt.formulations._dynamics._loops import controllers, with_loops
    from plantopt.solvers._errors import unknown_name

    by_name = {each.name: each for each in controllers(loops) if isinstance(each, po.Loop)}
    for key, texts in (("gain", gain), ("integral_time", integral_time)):
        for name, number in cli.parse_settings(texts, option := f"--{key.replace('_', '-')}").items():
            if name not in by_name:
                raise unknown_name(name, by_name, "loop", option)
            own = by_name[name]
            by_name[name] = replace(own, gain=number) if key == "gain" else replace(own, integral_time=number or None)
            work.text.append(f"The runs use your own {key.replace('_', ' ')} for {name}, {number:g}.")
    work.data["loops"] = {
        name: {"manipulated": each.manipulated, "gain": each.gain, "integral_time": each.integral_time}
        for name, each in by_name.items()
    }
    return [with_loops(each, by_name) for each in loops]


def _changes(model: po.DynamicModel, steps: _Texts, ramps: _Texts, over: float | None, time: float) -> list[po.Step]:
    from plantopt.formulations._base._quantities import in_unit

    def sized(texts: _Texts, option: str) -> list[tuple[str, float]]:
        changes = []
        for name, text in cli.parse_pairs(texts, option, "NAME=SIZE"):
            signal, what = model._dae.signal(name, option), f"{option} {name}"
            if text.endswith("%") and signal.unit != "%":
                changes.append((name, signal.start * in_unit(text[:-1], "", what) / 100))
            else:
                changes.append((name, in_unit(text, signal.unit, what, difference=True)))
        return changes

    length = _RAMP_MINUTES if over is None else over
    stepped = [po.Step(*each, time=time) for each in sized(steps, "--step")]
    return stepped + [po.Ramp(*each, time=time, over=length) for each in sized(ramps, "--ramp")]
