"""The [units.NAME] tables of a case file. A key that has an ``In`` is the unit's keyword of the same name."""

import re
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, StrictStr

from plantopt._case._expressions import TAG, WORD
from plantopt._case._fields import (
    Heat,
    In,
    Pressure,
    PressureDrop,
    Pure,
    Quantity,
    Table,
    Temperature,
    Text,
    Texts,
    chosen,
    dotted,
    one_of,
    optional,
    refusal,
)

MAX_TRAYS, MAX_ELEMENTS, MAX_PORTS = 500, 100, 50

Phase: Any = one_of("phase", "liquid", "vapor")
Condenser: Any = one_of("condenser", "total", "partial", "mixed", "none")
Side: Any = one_of("side", "hot", "cold")
Feeds: Any = dotted(StrictInt, {"type": "integer"})
Volume = Annotated[Quantity, In("m3")]
Shares = dict[str, Quantity]

_COLUMN_FLOWS = "reflux reflux_ratio boilup boilup_ratio distillate_flow bottoms_flow reboiler_duty condenser_duty"


def _port_name(given: Any) -> Any:
    if isinstance(given, str) and (not re.fullmatch(WORD, given) or given[0] == "_"):
        raise refusal(f"{given!r} cannot be the name: it starts with a letter, and has letters, digits and _.")
    return given


PortName = Annotated[StrictStr, BeforeValidator(_port_name)]


class Unit(Table):
    type: str
    start: Texts = Field(
        [], description="An equation for each degree of freedom that no key fixes. It holds at the start only."
    )

    def sources(self) -> dict[str, tuple[str, str]]:
        """For each inlet port, the key that feeds it and the stream."""
        return {}


class Feed(Unit):
    """Give flow with composition or mass_composition or assay, or else flows; and temperature or vapor_fraction."""

    type: Literal["feed"]
    flow: Quantity = optional("In moles or by mass. With a start, it is only a guess.")
    composition: Shares | None = optional("Mole fractions or percentages, by component")
    mass_composition: Shares | None = optional("Mass fractions or percentages, by component")
    flows: Shares | None = optional("Each component's flow, in moles or by mass")
    assay: StrictBool = Field(
        default=False, description="Whether it is the crude of [assay], whose flow may be by volume"
    )
    temperature: Temperature = None
    vapor_fraction: Pure = optional("0 at the bubble point, 1 at the dew point")
    pressure: Pressure = optional("By default 1 atm")
    phase: Phase = optional("If the stream is known to stay in one phase")


class _Fed(Unit):
    source: Texts = Field(alias="from", min_length=1, max_length=MAX_PORTS, description="The streams that enter")

    HINTS: ClassVar = dict.fromkeys(
        ("inlet", "inlets", "feed", "feeds", "to", "outlet"), 'A unit names the streams that enter it: from = "feed".'
    )

    def sources(self) -> dict[str, tuple[str, str]]:
        return {f"inlet{i or ''}": ("from", stream) for i, stream in enumerate(self.source)}


class _Vessel(_Fed):
    pressure: Pressure = optional("At the outlet")
    pressure_drop: PressureDrop = optional("From the first stream that enters")
    phase: Phase = optional("If the outlet is known to stay in one phase")


class Mixer(_Vessel):
    type: Literal["mixer"]


class Valve(_Vessel):
    type: Literal["valve"]


class _Priced(_Vessel):
    utility: Text = optional("The name in [prices] of what heats, cools or drives it")


class Machine(_Priced):
    type: Literal["pump", "compressor"]
    efficiency: Pure = optional("By default 0.75")


class _Heated(_Priced):
    temperature: Temperature = optional("At the outlet")
    duty: Heat = optional("Heat added; 0 if adiabatic")


class Heater(_Heated):
    type: Literal["heater", "cooler", "flash"]
    vapor_fraction: Pure = optional("At the outlet")


class Furnace(_Heated):
    type: Literal["furnace"]
    vapor_fraction: Pure = optional("At the outlet")
    efficiency: Pure = optional("The share of the fuel's heat that the stream takes up; by default 1")


class CSTR(_Heated):
    type: Literal["cstr"]
    volume: Volume = None
    reactions: Texts = Field([], description="Their names; by default all")


class PFR(_Priced):
    type: Literal["pfr"]
    volume: Volume = None
    duty: Heat = optional("Heat added, evenly along it; by default none")
    reactions: Texts = Field([], description="Their names; by default all")
    elements: StrictInt = Field(default=8, ge=1, le=MAX_ELEMENTS)


class Splitter(_Fed):
    type: Literal["splitter"]
    outlets: list[PortName] = Field(min_length=2, max_length=MAX_PORTS)
    fractions: Shares = Field({}, description="The share of the flow, by outlet")
    flows: Shares = Field({}, description="The molar flow, by outlet")


class ComponentSplitter(_Priced):
    type: Literal["component_splitter"]
    outlets: list[PortName] = Field(min_length=2, max_length=MAX_PORTS)
    recoveries: dict[str, Shares] = Field(description="By outlet and component. The last outlet takes what is left.")
    temperature: Temperature = optional("Of the outlets; by default the inlet's")


class Exchanger(Unit):
    type: Literal["exchanger"]
    hot_from: StrictStr
    cold_from: StrictStr
    area: Annotated[Quantity, In("m2")] = None
    coefficient: Annotated[Quantity, In("kJ/(h m2 K)")]
    bypass: Side = optional("The side that has one")
    bypass_fraction: Pure = None
    hot_pressure_drop: PressureDrop = None
    cold_pressure_drop: PressureDrop = None
    hot_phase: Phase = None
    cold_phase: Phase = None

    def sources(self) -> dict[str, tuple[str, str]]:
        return {"hot_inlet": ("hot_from", self.hot_from), "cold_inlet": ("cold_from", self.cold_from)}


class SideDraw(Table):
    SHORT: ClassVar = ("integer",)

    tray: StrictInt
    phase: Phase = "liquid"


class Pumparound(Table):
    draw: StrictInt = Field(description="The tray that the liquid leaves")
    back: StrictInt = Field(alias="return", description="The tray that it returns to")
    utility: Text = optional("Its name in [prices]; by default cooling")


class SideStripper(Table):
    draw: StrictInt = Field(description="The tray that the liquid leaves")
    back: StrictInt = Field(alias="return", description="The tray that the vapour returns to")
    trays: StrictInt = Field(ge=1, le=MAX_PORTS)
    steam: Text = optional("The stream that strips it; with none, it has a reboiler")
    utility: Text = optional("The reboiler's name in [prices]; by default steam")


class HoldUp(Table):
    """For dynamic runs: minutes of the outflow, or an amount."""

    minutes: Annotated[Quantity, In("min")] = None
    kmol: Annotated[Quantity, In("kmol")] = None
    lag: Annotated[Quantity, In("min")] = optional("A tray's hydraulic time constant")


class Column(Unit):
    """The condenser is stage 0, the trays count down from 1, and the reboiler comes after the last tray."""

    type: Literal["column"]
    trays: StrictInt = Field(ge=1, le=MAX_TRAYS, description="Without the condenser and reboiler")
    feeds: Feeds = Field(min_length=1, max_length=MAX_PORTS, description="The stage that each stream enters")
    pressure: Pressure = optional("At the top; by default 1 atm")
    pressure_drop: PressureDrop = optional("For each stage")
    efficiency: Quantity = optional("Murphree's, of every tray; by default 1")
    efficiencies: Shares = Field({}, description='The exceptions, by tray or by range such as "1-10"')
    condenser: Condenser = "total"
    reboiler: StrictBool = True
    side_draws: dict[PortName, SideDraw] = Field({}, max_length=MAX_PORTS, description="Each is a stream of that name")
    duty_stages: list[StrictInt] = Field([], max_length=MAX_PORTS, description="Trays that are heated or cooled")
    pumparounds: dict[PortName, Pumparound] = Field({}, max_length=MAX_PORTS)
    side_strippers: dict[PortName, SideStripper] = Field({}, max_length=MAX_PORTS, description="Each is a stream too")
    condenser_temperature: Quantity = optional("Of a mixed condenser")
    hold_ups: dict[str, HoldUp] = Field({}, description='Of the condenser, reboiler, trays, or one "tray[3]"')
    condenser_utility: Text = optional("Its name in [prices]; by default cooling")
    reboiler_utility: Text = optional("Its name in [prices]; by default steam")

    HINTS: ClassVar = {
        **dict.fromkeys(
            ("from", "feed_tray", "feed_stage"), "A column names each stream with its tray: feeds = { feed = 7 }."
        ),
        "stages": "Give trays, the number of stages without the condenser and reboiler.",
        **{
            key: f'A column\'s flows and duties are free to move. Give today\'s as start = ["{key} = ...", "..."].'
            for key in _COLUMN_FLOWS.split()
        },
    }

    def sources(self) -> dict[str, tuple[str, str]]:
        feeds = {f"inlet{i or ''}": (f"feeds.{stream}", stream) for i, stream in enumerate(self.feeds)}
        stripped = {name: each.steam for name, each in self.side_strippers.items() if each.steam}
        return feeds | {f"{name}_steam": (f"side_strippers.{name}.steam", steam) for name, steam in stripped.items()}


_Kinds = (
    Feed | Column | Heater | Furnace | Exchanger | Mixer | Splitter | ComponentSplitter | Valve | Machine | CSTR | PFR
)
TYPES = [word for kind in get_args(_Kinds) for word in get_args(kind.model_fields["type"].annotation)]


def _with_type(given: Any) -> Any:
    if not isinstance(given, dict) or "type" not in given:
        raise refusal(f"A unit is a table with a type, one of: {', '.join(TYPES)}.")
    return given | {"type": chosen(given["type"], TYPES, "type of unit", "type")}


def _unit_name(given: str) -> str:
    if not re.fullmatch(TAG, given) or given[0] == "_" or len(given) > 60:
        raise refusal("A unit's name starts with a letter, and has letters, digits, _, and - before a digit: C-101.")
    return given


UnitName = Annotated[str, BeforeValidator(_unit_name)]
AnyUnit = Annotated[_Kinds, Field(discriminator="type"), BeforeValidator(_with_type)]
