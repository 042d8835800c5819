"""Loops as further equations of a DAE.

A loop's bias follows the value that really reaches the plant, with its integral time as the lag. That is integral
action while the loop is in charge, and no wind-up while a limit, a selector or an inner loop's limit overrules it.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import cached_property

import casadi as ca

from plantopt.formulations._dynamics._changes import band_command, meter_commands
from plantopt.formulations._dynamics._loops import ControlBlock, Leg, Loop, Ratio, Selector, controllers, leaves
from plantopt.formulations._dynamics._numerics._dae import OPEN, Dae, Signal
from plantopt.formulations._dynamics._numerics._integrator import Integrator
from plantopt.formulations._dynamics._numerics._linear import Linear, linearized
from plantopt.formulations._dynamics._sampling import NOISE_INTERVAL, Sampler
from plantopt.formulations._dynamics._sticking import Stem
from plantopt.solvers._errors import InputError, listing, unknown_name
from plantopt.solvers._types import Symbol

DEMAND = ".demand"  # after a valve's name, for what its loop asks of it before any limit
_BETWEEN_READINGS = 30  # samples in a stretch, which is short where readings restart the integrator
_DERIVATIVE_FILTER = 0.1  # of the derivative time
_IN_PLACE = 1e-5  # of a leg's travel: a valve so near to an end rests there
_AT_A_LIMIT = 1e-7  # of an input's scale: an optimum that holds it at its limit can lie this far beyond


def sensed(dae: Dae, source: Signal, lag: float, dead_time: float, name: str) -> Signal:
    if lag:
        change = dae.filtered(source, [1.0], [lag, 1.0], f"{name}.lag")
        source = replace(source, value=source.start + change.value)
    return dae.delayed(source, dead_time, f"{name}.delay")


class ClosedLoop:
    """In ``dae``, what the loops manipulate is no command any more, and their free setpoints are, under their names.

    The ``biased`` signals have commands for their meters' errors, and the flow loops of the ``metered`` ones obey
    those meters. The ``sticking`` inputs have commands for their bands. ``unsampled`` is for a run: the same loops
    with continuous sensors, which give the linear model.
    """

    def __init__(
        self,
        process: Dae,
        blocks: tuple[ControlBlock, ...],
        biased: tuple[str, ...] = (),
        metered: tuple[str, ...] = (),
        unsampled: ClosedLoop | None = None,
        sticking: tuple[str, ...] = (),
    ) -> None:
        self.blocks, self.dae, self._unsampled = blocks, process.extended(), unsampled
        self._inputs = process.commands
        self.controllers = {each.name: each for each in controllers(blocks)}
        self.drivers = {each.manipulated: each for each in blocks}
        self.samplers: list[Sampler] = []
        self.stems: list[Stem] = []
        self._splits: dict[str, list[Leg]] = {}
        for leg in (each for each in leaves(blocks) if isinstance(each, Leg)):
            self._splits.setdefault(leg.split, []).append(leg)
            self.dae.ranges[leg.split] = self.dae.bounds[leg.split] = 0.0, 100.0
        demands = self._add_demands()
        self._check()
        self._meters = {name: self._add_meter(name) for name in biased}
        self._derivatives: dict[str, Symbol] = {}
        self.setpoints: dict[str, Signal] = {}
        self.overruns: dict[str, Symbol] = {}  # how far each controller would go beyond its own limits
        self._demands: dict[str, Symbol] = {}
        self._slopes: dict[str, Symbol] = {}  # of each demand, in its setpoint
        self._biases: dict[str, Signal] = {}
        self._outputs: dict[str, Symbol] = {}

        for target in dict.fromkeys(each for each in (*self.drivers, *metered, *sticking) if each in self._inputs):
            self.dae.unknowns.append(driven := self.dae.commands.pop(target))
            reached = self._read(target, driven.value) if target in metered else driven.value
            self.dae.residuals.append(reached - (self._stuck(target) if target in sticking else self._asked(target)))
        self.dae.residuals += [each.value - self._demands[name] for name, each in demands.items()]
        for name, bias in self._biases.items():
            loop = self.controllers[name]
            assert isinstance(loop, Loop)
            self.dae.states.append(bias)
            followed = self._applied(loop.manipulated) - self._derivatives[name]
            self.dae.rates.append((followed - bias.value) / loop.integral_time)
        self.dae.signals |= {name: replace(self._resting(name), value=self._asked(name)) for name in self._splits}
        self.dae.signals |= {f"{name}.setpoint": each for name, each in self.setpoints.items()}

    @cached_property
    def linear(self) -> Linear:
        """For its poles: it has no inputs or outputs."""
        return self._unsampled.linear if self._unsampled else linearized(self.dae, [], [])

    @cached_property
    def integrator(self) -> Integrator:
        return Integrator(self.dae, _BETWEEN_READINGS) if self.samplers or self.stems else Integrator(self.dae)

    def require_free(self, name: str, where: str) -> None:
        if name in self.dae.commands:
            return
        if name in self.drivers:
            loops = listing(repr(x.split if isinstance(x, Leg) else x.name) for x in leaves([self.drivers[name]]))
            raise InputError(f"{name!r} in {where} is not free: the loop {loops} manipulates it.")
        if name in self.dae.signals:
            free = listing(self.dae.commands)
            raise InputError(f"{name!r} in {where} is no input and has no loop. What can move: {free}.")
        raise unknown_name(name, self.dae.commands, "input, disturbance or setpoint", where)

    def _add_demands(self) -> dict[str, Signal]:
        """A signal for what a loop asks of its valve before any limit, where another loop measures that."""
        measured, found = {each.measured for each in self.controllers.values()}, {}
        for valve, loop in self.drivers.items():
            if (name := valve + DEMAND) in measured and valve in self._inputs and isinstance(loop, Loop | Ratio):
                rest = self._inputs[valve]
                found[loop.name] = self.dae.signals[name] = Signal.symbol(name, rest.start, rest.scale, rest.unit)
        self.dae.unknowns += found.values()
        return found

    def _check(self) -> None:
        for name, count in Counter(each.name for each in controllers(self.blocks)).items():
            if count > 1:
                raise InputError(f"Two loops are named {name!r}. Give one of them a name=.")
        for target, count in Counter(each.manipulated for each in self.blocks).items():
            if count > 1:
                raise InputError(f"Two loops manipulate {target!r}. Put them in a po.Selector, or move one.")
        for name, each in self.controllers.items():
            self.dae.signal(each.measured, f"the loop {name!r}")
            if name in self._inputs:
                raise InputError(f"The loop {name!r} is named like an input or a disturbance. Give it another name=.")
            if name in self.drivers and each.setpoint is not None:
                raise InputError(f"The loop {name!r} gets its setpoint from another, so it takes no setpoint=.")
        for name in self._splits:
            if name in self._inputs or name in self.controllers or name in self.dae.signals:
                raise InputError(f"The split range {name!r} is named like a signal or a loop. Give it another name.")
        for name in (*self.controllers, *self._splits):
            self._check_path([name])

    def _check_path(self, path: list[str]) -> None:
        inner = [*self.controllers, *self._splits]
        legs = [each.manipulated for each in self._splits.get(path[-1], ())]
        for target in legs or [self.controllers[path[-1]].manipulated]:
            if target in self._inputs:
                continue
            if target not in inner:
                valid = [*self._inputs, *(other for other in inner if other != path[-1])]
                raise unknown_name(target, valid, "input or inner loop", f"the loop {path[-1]!r}")
            if target in path:
                raise InputError(f"The loops {listing(path)} set each other's setpoints, and move no input.")
            self._check_path([*path, target])

    def _add_meter(self, name: str) -> tuple[Symbol, Symbol]:
        sizes = 1.0, self.dae.signal(name, "the changes").scale
        share, offset = (Signal.symbol(x, 0.0, size) for x, size in zip(meter_commands(name), sizes, strict=True))
        self.dae.commands |= {share.name: share, offset.name: offset}
        return share.value, offset.value

    def _stuck(self, name: str) -> Symbol:
        rest, asked = self._inputs[name], self._asked(name)
        band = Signal.symbol(band_command(name), 0.0, rest.scale)
        held = Signal.symbol(f"{name}.stuck_at", rest.start, rest.scale)
        self.dae.commands |= {band.name: band, held.name: held}
        self.dae.signals[f"{name}.asked"] = replace(rest, name=f"{name}.asked", value=asked)
        self.stems.append(Stem(name, band.name, held.name, asked))
        return ca.if_else(band.value > 0, held.value, asked)

    def _read(self, name: str, true: Symbol) -> Symbol:
        share, offset = self._meters.get(name, (0.0, 0.0))
        return (1 + share) * true + offset

    def _measured(self, block: Loop | Ratio) -> Signal:
        """What its sensor reports. In the linear model, holding a sample is half a sample time more of dead time."""
        true = self.dae.signals[block.measured]
        source, name = replace(true, value=self._read(block.measured, true.value)), block.name
        period, noise = (block.sample_time, block.noise) if isinstance(block, Loop) else (0.0, 0.0)
        if self._unsampled is None or not (period or noise):
            return sensed(self.dae, source, block.lag, block.dead_time + period / 2, name)
        reading = sensed(self.dae, source, block.lag, 0.0 if period else block.dead_time, name)
        held = self.dae.commands[f"{name}.held"] = Signal.symbol(
            f"{name}.held", true.start if period else 0.0, true.scale
        )
        if period:
            self.samplers.append(Sampler(held.name, reading.value, period, block.dead_time, noise))
        else:
            self.samplers.append(Sampler(held.name, ca.SX(0.0), NOISE_INTERVAL, 0.0, noise))
        reading = replace(true, name=f"{name}.reading", value=held.value if period else reading.value + held.value)
        self.dae.signals[reading.name] = reading
        return reading

    def _position(self, name: str) -> float:
        """Where a split range starts, in %."""
        legs = sorted(self._splits[name], key=lambda each: each.start)
        shares = [(self._resting(x.manipulated).start - x.ends[0]) / (x.ends[1] - x.ends[0]) for x in legs]
        k = next((k for k, share in enumerate(shares) if share < 1 - _IN_PLACE), len(legs) - 1)
        for j, (leg, share) in enumerate(zip(legs, shares, strict=True)):
            if leg.is_exact and abs(share - (min(max(share, 0), 1) if j == k else j < k)) > _IN_PLACE:
                raise InputError(
                    f"{leg.manipulated} starts at {self._resting(leg.manipulated).start:g}, where no position of the "
                    f"split range {name!r} puts it. Only one of its moves can start between its ends."
                )
        return legs[k].start + min(max(shares[k], 0), 1) * (legs[k].end - legs[k].start)

    def _resting(self, target: str) -> Signal:
        """The value of an input or a setpoint that keeps the steady state."""
        if target in self._inputs:
            return self._inputs[target]
        if target in self._splits:
            return Signal(target, None, self._position(target), 100.0, "%")
        block = self.controllers[target]
        measured = self.dae.signals[block.measured]
        if isinstance(block, Loop):
            return measured
        if not measured.start:
            raise InputError(f"The ratio {target!r} is undefined, since {block.measured} is zero at the start.")
        moved = self._resting(block.manipulated)
        return Signal(target, None, moved.start / measured.start, moved.scale / abs(measured.start))

    def _command(self, name: str, start: float | None = None) -> Symbol:
        rest = self._resting(name)
        self.dae.commands[name] = Signal.symbol(name, rest.start if start is None else start, rest.scale, rest.unit)
        return self.dae.commands[name].value

    def _output(self, target: str) -> Symbol:
        if target not in self._outputs:
            self._outputs[target] = self._selected(self.drivers[target])
        return self._outputs[target]

    def _asked(self, target: str) -> Symbol:
        """By what drives it, or else by the run."""
        if target in self.drivers:
            return self._output(target)
        return self.dae.commands[target].value if target in self.dae.commands else self._command(target)

    def _selected(self, block: ControlBlock) -> Symbol:
        if isinstance(block, Leg):
            share = (self._asked(block.split) - block.start) / (block.end - block.start)
            # At a handover the later leg is in charge, so that the linear model is that of one valve.
            share = ca.if_else(share < 0, 0, ca.if_else(share >= 1 if block.end < 100 else share > 1, 1, share))
            return block.ends[0] + share * (block.ends[1] - block.ends[0])
        if not isinstance(block, Selector):
            return self._limited(block)
        choices = [self._selected(each) for each in block.loops]
        if len(choices) == 1:
            name = block.manipulated
            choices.insert(0, self.dae.commands[name].value if name in self.dae.commands else self._command(name))
        # A tie goes to the first alone, so that the linear model at the start is that of one structure.
        kept, *others = choices
        for other in others:
            kept = ca.if_else(other < kept if block.kind == "min" else other > kept, other, kept)
        return kept

    def _limited(self, block: Loop | Ratio) -> Symbol:
        name, rest = block.name, self._resting(block.manipulated)
        setpoint = self._output(name) if name in self.drivers else self._command(name, block.setpoint)
        own = self._resting(name)
        start = own.start if block.setpoint is None else block.setpoint
        self.setpoints[name] = replace(own, value=setpoint, start=start)
        measured = (reading := self._measured(block)).value
        if isinstance(block, Ratio):
            demand, self._slopes[name] = setpoint * measured, measured
        else:
            if block.integral_time is not None:
                self._biases[name] = Signal.symbol(f"{name}.bias", rest.start, rest.scale)
            bias = self._biases[name].value if name in self._biases else rest.start
            self._derivatives[name] = 0.0
            if time := block.derivative_time:
                slope = self.dae.filtered(reading, [time, 0.0], [_DERIVATIVE_FILTER * time, 1.0], f"{name}.derivative")
                self._derivatives[name] = -block.gain * slope.value
            demand, self._slopes[name] = bias + block.gain * (setpoint - measured) + self._derivatives[name], block.gain

        lower, upper = block.limits or self.dae.ranges.get(block.manipulated, OPEN)
        assert lower is not None and upper is not None
        if not lower - _AT_A_LIMIT * rest.scale <= rest.start <= upper + _AT_A_LIMIT * rest.scale:
            raise InputError(
                f"{block.manipulated} starts at {rest.start:g}, outside the limits of the loop {name!r}, "
                f"{lower:g} to {upper:g}. Start from another state, or give the loop other limits=."
            )
        least, most = self.dae.bounds.get(block.manipulated, OPEN)
        lower, upper = min(max(lower, least), rest.start), max(min(upper, most), rest.start)
        output = ca.if_else(demand > upper, upper, ca.if_else(demand < lower, lower, demand))
        self._demands[name], self.overruns[name] = demand, (demand - output) / rest.scale
        return output

    def _applied(self, target: str) -> Symbol:
        """An input's value; or for a setpoint, the one that would have asked for what the plant really gets."""
        if target in self._inputs or target in self._splits:
            return self._output(target)
        shortfall = self._applied(self.controllers[target].manipulated) - self._demands[target]
        return self._output(target) + shortfall / self._slopes[target]
