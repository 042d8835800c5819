"""A scheme in the making: its loops so far, the plant's response with them closed, and what is still free."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
from pyomo.core.expr.visitor import identify_variables

from plantopt.formulations._base._measure import DEGREES
from plantopt.formulations._plantwide._procedure import Wishes
from plantopt.formulations._plantwide._topology import Place
from plantopt.formulations._scheme._elements import (
    BOTTLENECK,
    CONVENTIONAL,
    HAND,
    RATIO,
    Curve,
    Element,
    Plan,
    curve,
    rounded,
)
from plantopt.formulations._scheme._rig import Rig, Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._inventories import is_feed, layout, reverse
from plantopt.formulations._scheme._synthesis._response import FREQUENCIES, Response, tuned
from plantopt.solvers._arrays import Floats

BARRED = 1e6


@dataclass(frozen=True)
class Recipe:
    margin: float = 0.02  # the share of a capacity that is kept in hand
    reach: float = 1.0  # the share of the highest throughput up to which the optimum is followed
    caution: float = 1.0  # how many times more than usual the process gains may grow
    temperature: str = "bottom"  # the end of a column whose valve holds a tray temperature, or "" for none
    by_boil_up: bool = False  # whether a sump with a trickle of bottoms goes to its boil-up
    by_separation: bool = False  # whether a specification avoids a product's flow, which can turn its gain round
    by_interaction: bool = False  # whether the specifications' pairs are judged by their relative gains too
    with_help: bool = False  # whether an idle ratio in another unit helps a specification that its own loop is losing
    avoids_capacities: bool = False  # whether a valve that is at its limit over much of the range holds nothing
    cuts_nearby: bool = False  # whether a capacity cuts its own unit's feed, and the levels pass that on
    reserve: int = 0  # which of the rules' reserves is kept of a liquid that could run out
    pairing: int | None = None  # for a plant that declares its valves: which of the ranked pairings, from 0
    manipulator: str | None = None  # the valve that sets the throughput, if that is not the feed
    back_off: Mapping[str, float] = field(default_factory=dict)


@dataclass
class Lever:
    """A degree of freedom that the inventories leave. ``target`` is what the next loop on it would move."""

    name: str
    target: str
    start: float
    place: Place | None
    unit: str
    limits: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Trim:
    """An analyser's ``loop``, which keeps a limit by trimming what would else be ``untrimmed``."""

    loop: Element
    limit: str
    untrimmed: Element
    safe_side: float  # +1 if raising what it moves gives the limit more room
    cost_slope: float  # in what it moves
    load_slopes: tuple[float, ...]  # the same of each capacity that is used up at the top, as a share of its load


def lead_valve(rig: Rig) -> str | None:
    """The throughput's own valve, or else the largest fresh feed."""
    if rig.rate is None or rig.rate in rig.valves:
        return rig.rate
    feeds = [name for name, each in rig.valves.items() if is_feed(each) and each.drains is None]
    return max(feeds, key=lambda name: rig.flow(rig.valves[name]), default=None)


def capacities(rig: Rig, response: Response) -> dict[Side, str]:
    """The limits on what grows at once with the flows, such as a duty or flooding, each with its chief valve."""
    found = {}
    for side in (each for each in rig.sides if not rig.is_inventory(each.signal)):
        own = [name for name, limits in rig.wiring.limits_on.items() if side.name in limits and name in rig.valves]
        if own:
            found[side] = own[0]
        elif not side.is_equality and not side.signal.endswith(".margin"):
            quick, slow = (_shares(rig, response, side, each) for each in (FREQUENCIES[-1], rules.SETTLED))
            # A least liquid over vapour seems to be one at first, since the vapour answers sooner.
            is_ratio = side.sign < 0 and abs(sum(slow.values())) < rules.EXTENSIVE
            if abs(sum(quick.values())) > rules.EXTENSIVE and not is_ratio:
                found[side] = max(quick, key=lambda name: abs(quick[name]))
    return found


def _shares(rig: Rig, response: Response, side: Side, frequency: float) -> dict[str, float]:
    """By what share the limited quantity grows, for each share by which a valve's flow does."""
    whole = abs(rig.wiring.limits[side.name].start) or np.inf
    gains = {x: response.at(x, side.signal, frequency) / response.at(x, x, frequency) for x in rig.valves}
    return {name: gain.real * rig.dae.signals[name].start / whole for name, gain in gains.items()}


def _metered(rig: Rig, response: Response) -> dict[str, str]:
    """The model's specifications that only one valve moves, such as a steam's mass flow, each with that valve."""
    found = {}
    for name in (each for each in rig.wiring.model.specified if each in response.signals and each not in rig.valves):
        moves = {x: np.abs(response.between(x, name)).max() * rig.dae.signals[x].scale for x in rig.valves}
        felt = [valve for valve, move in moves.items() if move > rules.UNFELT * max(moves.values())]
        if len(felt) == 1 and rig.valves[felt[0]].stream is not None and name != rig.throughput:
            found[name] = felt[0]
    return found


def _needs_analysis(rig: Rig, signal: str) -> bool:
    """A distillation point does, and a ratio of flows does not. With no streams to go by, any fraction may."""
    components = {name for each in rig.topology.streams.values() for name in each.port.mole_frac_comp}
    is_in_degrees = rig.dae.signals[signal].unit in DEGREES
    if not components or (expression := rig._expressions.get(signal.removesuffix(".margin"))) is None:
        return not is_in_degrees
    variables = rig.topology.variables_of(expression) if is_in_degrees else identify_variables(expression)
    keys = (each.index() for each in variables)
    return any(components.intersection(key if isinstance(key, tuple) else [key]) for key in keys)


class Draft:
    """It raises InputError, with the reason, if the inventories cannot be given valves."""

    def __init__(self, rig: Rig, response: Response, recipe: Recipe, wishes: Wishes) -> None:
        self.rig, self.response, self.recipe, self.wishes = rig, response, recipe, wishes
        self.elements: dict[str, Element] = {}
        self._count: Counter[str] = Counter()
        self.levers: dict[str, Lever] = {}
        self.flow_loops: dict[str, Element] = {}  # by the valves that have one
        self._open = response
        self.lead, self.capacities = lead_valve(rig), capacities(rig, response)
        self.metered = _metered(rig, response)
        # The valve that sets the throughput is used to the full, so the margin is then on the other capacities alone.
        self.keep_in_hand(0.0 if recipe.manipulator else recipe.margin, self._aim())
        self.spares: set[str] = set()  # the overrides that are kept only if a run needs them
        self.trims: list[Trim] = []
        self.layout = layout(rig, self.lead, recipe.by_boil_up, wishes.pinned, wishes.forbidden)
        self.follower = reverse(rig, self.layout, recipe.manipulator, str(self.lead)) if recipe.manipulator else ""

    def keep_in_hand(self, share: float, aim: float) -> None:
        """Of every flow. The setpoints are the optimum's at the ``knots``, which go up to the throughput ``aim``."""
        rig, self.kept = self.rig, 1 - share
        self.top = min(max(aim, rig.today / self.kept), rig.highest)
        self.knots = np.r_[rig.requests[rig.requests < self.top], self.top]

    def _aim(self) -> float:
        rig, recipe = self.rig, self.recipe
        if not (recipe.manipulator and recipe.margin):
            return recipe.reach * rig.highest
        others = [side for side, valve in self.capacities.items() if valve != recipe.manipulator and not side.active[0]]
        is_tight = [x.sign * (x.bound - rig.path(x.signal)) < recipe.margin * abs(x.bound) for x in others]
        return float(rig.requests[np.argmax(np.any(is_tight, axis=0)) - 1]) if others else rig.highest

    @property
    def plan(self) -> Plan:
        return Plan(BOTTLENECK if self.recipe.manipulator else CONVENTIONAL, tuple(self.elements.values()))

    def branch(self) -> Draft:
        """A copy that can go its own way."""
        other = copy(self)
        other.elements, other._count, other.spares = dict(self.elements), self._count.copy(), set(self.spares)
        other.levers, other.flow_loops, other.trims = deepcopy(self.levers), dict(self.flow_loops), list(self.trims)
        other.layout = replace(self.layout, valves=dict(self.layout.valves), why=dict(self.layout.why))
        return other

    def free_levers(self) -> list[Lever]:
        """Those that a loop may rely on."""
        spent = set()
        for side, valve in self.capacities.items() if self.recipe.avoids_capacities else ():
            if side.active.any() and np.ptp(self.rig.requests[side.active]) > rules.MUCH * np.ptp(self.rig.requests):
                spent.add(valve)
        return [each for each in self.levers.values() if each.name not in spent]

    def target(self, valve: str) -> str:
        """What another loop moves to move this valve."""
        return self.flow_loops[valve].tag if valve in self.flow_loops else valve

    def meter(self, valve: str) -> str:
        return self.flow_loops[valve].measures if valve in self.flow_loops else valve

    def resting(self, target: str) -> float:
        """Today's value of a valve, or of a loop's setpoint."""
        if (each := self.elements.get(target)) is None:
            return self.rig.dae.signals[target].start
        measured = self.rig.dae.signals[each.measures].start
        return self.resting(each.moves) / measured if each.kind == RATIO else measured

    def opened(self, *targets: str) -> Response:
        """The response without the loops that move these, as when an override has taken them or they are at an end."""
        response = self._open
        for each in self.elements.values():
            if each.measures and not each.select and each.moves in response.inputs and each.moves not in targets:
                response = response.closed(each, self.resting(each.tag), self.rig.dae.signals[each.measures].start)
        return response

    def setpoint(self, values: Floats, unit: str, is_flow: bool = False) -> float | Curve:
        """The optimum's for a throughput that is higher by the margin: every flow then has that margin in hand."""
        rig, kept, requests = self.rig, self.kept, self.knots
        values = np.asarray(np.interp(requests, rig.requests, values)) * (kept if is_flow else 1.0)
        tolerance = rules.SAME_DEGREES if unit in DEGREES else rules.SAME_SHARE * float(np.abs(values).max())
        return curve(requests * kept, values, tolerance, rig.today)

    def optimal(self, signal: str) -> float | Curve:
        lower, upper = self.room(signal) or (-np.inf, np.inf)
        return self.setpoint(self.rig.path(signal).clip(lower, upper), self.rig.dae.signals[signal].unit)

    def room(self, signal: str, backed_off: bool = True) -> tuple[float, float] | None:
        """Between the limits on an inventory's own quantity."""
        own = [each for each in self.rig.sides if each.signal == signal]
        ends = {each.sign: self.inside(each) if backed_off else each.bound for each in own}
        return (ends.get(-1, -np.inf), ends.get(1, np.inf)) if ends else None

    def inside(self, side: Side, further: float = 0.0) -> float:
        size = 0.0 if side.is_equality else self.recipe.back_off.get(side.name, 0.0) + further
        return rounded(side.bound - side.sign * size, 9)

    def kind(self, signal: str) -> str:
        rig = self.rig
        unit = rig.dae.signals[signal].unit
        if unit in DEGREES:
            return "AC" if _needs_analysis(rig, signal) else "TC"
        if signal in rig.valves or signal in rig.totals or signal in self.metered:
            return "FC"
        if any(each in unit for each in ("Pa", "bar", "atm", "psi")):
            return "PC"
        is_fraction = unit in ("", "ppm") or unit.endswith("%")
        is_capacity = any(signal == each.signal for each in self.capacities)
        return "AC" if is_fraction and not is_capacity and _needs_analysis(rig, signal) else "XC"

    def new_tag(self, kind: str) -> str:
        tag = f"{kind}{self._count[kind] + 1}"
        while tag in self.rig.dae.signals:
            tag += "_"
        return tag

    def new(self, kind: str, moves: str, measures: str, setpoint: float | Curve | None, purpose: str) -> Element:
        tag, (lag, dead_time) = self.new_tag(kind), rules.SENSORS.get(kind, (0.0, 0.0))
        return Element(tag, kind, moves, measures, setpoint=setpoint, lag=lag, dead_time=dead_time, purpose=purpose)

    def add(self, element: Element, ratio: float = 0.0) -> Element:
        self._count[element.kind] += 1
        self.elements[element.tag] = element
        if element.measures and not element.select:
            self.response = self.response.closed(element, ratio, self.rig.dae.signals[element.measures].start)
            if element.moves in self.elements:
                self.elements[element.moves] = replace(self.elements[element.moves], setpoint=None)
        return element

    def tuned(
        self, element: Element, quickest: float = 0.0, growth: float = 1.0, response: Response | None = None
    ) -> Element | None:
        """``growth`` is how many times the process gain is known to rise before the loop comes into play."""
        own, spread = rules.TUNING.get(element.kind, rules.TUNING["XC"])
        process = (response or self.response).between(element.moves, element.measures) * growth
        caution = self.recipe.caution
        return tuned(element, process, (quickest or own) / caution, spread * caution, np.inf)

    def close(self, lever: Lever, element: Element, growth: float = 1.0) -> bool:
        if (found := self.tuned(replace(element, limits=lever.limits), growth=growth)) is None:
            return False
        self.elements = {t: x for t, x in self.elements.items() if x.kind != HAND or x.moves != lever.target}
        self.add(found)
        lever.target, lever.start, lever.limits = found.tag, self.rig.dae.signals[found.measures].start, None
        return True

    def guard(self, side: Side, target: str, setpoint: float, purpose: str) -> Element:
        return self.new(self.kind(side.signal), target, side.signal, setpoint, purpose)

    def poorness(self, lever: Lever, signal: str, frequency: float, error: float = 1.0) -> float:
        """A stirred tank's lag counts as much as a factor of ten in gain."""
        places = self.rig.places(signal)
        lag = self.rig.topology.lag(lever.place, places, either_way=True) if lever.place and places else 1.0
        gain = abs(self.response.at(lever.target, signal, frequency)) * self._stride(lever) / error
        return min(lag - np.log10(gain), BARRED) if gain > 0 else BARRED

    def _stride(self, lever: Lever) -> float:
        """A large move of it."""
        loop = self.elements.get(lever.target)
        is_temperature = loop is not None and loop.is_feedback and self.rig.dae.signals[loop.measures].unit in DEGREES
        return rules.LARGE_DEGREES if is_temperature else abs(lever.start)

    def measured_in(self, units: set[str] | frozenset[str], kinds: tuple[str, ...]) -> list[str]:
        """The plant's measurements at one place in these units that no loop has yet."""
        rig = self.rig
        taken = {each.measures for each in self.elements.values()} | rig.wiring.aliases.keys()
        names = (n for n in rig.plant.measurements if n in self.response.signals and n not in taken)
        own = (name for name in names if self.kind(name) in kinds)
        return [name for name in own if len(places := rig.places(name)) == 1 and places[0][0] in units]
