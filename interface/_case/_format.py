"""The two kinds of case file, as pydantic models. The JSON Schema is made from these."""

import json
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, StrictStr, TypeAdapter

from plantopt._case._document import Document
from plantopt._case._expressions import is_relation
from plantopt._case._fields import (
    BEFORE_TABLES,
    Flag,
    In,
    Label,
    MolarEnergy,
    Pressure,
    Prices,
    Pure,
    Quantity,
    Table,
    Temperature,
    Text,
    Texts,
    one_of,
    optional,
    refusal,
    validated,
)
from plantopt._case._format_units import AnyUnit, Shares, UnitName

FORMAT = 1
MAX_COMPONENTS, MAX_UNITS, MAX_REACTIONS, MAX_ENTRIES = 100, 200, 100, 2000
MAX_FRACTIONS = 20_000  # stages times components, in all columns together

Model: Any = one_of(
    "property model", "ideal", "NRTL", "SRK", "Peng-Robinson", "constant-volatility", "water", "petroleum"
)
Basis: Any = one_of("basis", "molarity", "mole_fraction", "partial_pressure")
Method: Any = one_of("method", "TBP", "D86")
CurveBasis: Any = one_of("basis", "volume", "mass")
Pair = Annotated[list[Quantity], Field(min_length=2, max_length=2)]


class Component(Table):
    """A real one by its name or CAS number; or a made-up one, by boiling_point and molar_mass or by volatility."""

    SHORT: ClassVar = ("string",)

    name: Text = optional("Or its formula or CAS number")
    boiling_point: Temperature = None
    molar_mass: Annotated[Quantity, In("kg/kmol")] = None
    specific_gravity: Pure = None
    formation_enthalpy: MolarEnergy = None
    volatility: Pure = optional("For the constant-volatility model")


class Interaction(Table):
    components: list[StrictStr] = Field(min_length=2, max_length=2)
    kij: Pure = optional("For SRK and Peng-Robinson")
    b12: Annotated[Quantity, In("K", is_difference=True)] = optional("For NRTL: tau12 = b12 / T")
    b21: Annotated[Quantity, In("K", is_difference=True)] = None
    alpha: Pure = optional("For NRTL; by default 0.3")


class Properties(Table):
    SHORT: ClassVar = ("string",)

    model: Model
    pairs: list[Interaction] = Field([], max_length=MAX_ENTRIES)
    boiling_point: Temperature = optional("For constant volatility: of a component with volatility 1")
    latent_heat: MolarEnergy = optional("For constant volatility")
    heat_capacity: Annotated[Quantity, In("kJ/(kmol K)")] = optional("For constant volatility")


class Assay(Table):
    """A crude: a file, or else a curve with one of api, density and watson_factor."""

    SHORT: ClassVar = ("string",)

    file: Text = optional("CSV or xlsx, from the case file's folder")
    sheet: Text = None
    name: Text = None
    curve: list[Pair] = Field([], max_length=MAX_ENTRIES, description="Each percent distilled, with its temperature")
    method: Method = "TBP"
    basis: CurveBasis = "volume"
    api: Pure = None
    density: Annotated[Quantity, In("kg/m3")] = None
    watson_factor: Pure = None
    light_ends: Shares = Field({}, max_length=MAX_COMPONENTS, description="Percents of the whole crude")


class CutAssay(Assay):
    cuts: StrictInt = Field(default=20, ge=2, le=MAX_COMPONENTS, description="How many pseudo-components")


class Reaction(Table):
    """rate = factor * exp(-activation_energy / RT) * product(concentration ^ order)"""

    equation: StrictStr = Field(description='Such as "A + 2 B -> C"')
    factor: Quantity = Field(description="A bare number gives kmol/(m3 h) from kmol/m3, mole fractions or kPa")
    activation_energy: MolarEnergy
    orders: Shares | None = optional("By component; by default the reactants' coefficients")
    basis: Basis = "molarity"


class _Described(Table):
    SHORT: ClassVar[tuple[str, ...]] = ("string", "boolean")

    variable: Text = optional("An expression; by default the entry's own name")
    unit: Text = optional("In which it is shown")
    description: Text = optional("For the report's sentences")


class Input(_Described):
    min: Quantity = optional("Adds the limit NAME_min")
    max: Quantity = optional("Adds the limit NAME_max")
    instead_of: Text = optional("The variable whose degree of freedom it takes")
    keep: StrictBool = Field(default=True, description="If false, it stays at its value at the start")


class Disturbance(_Described):
    span: Quantity = optional('The expected change either way; "10 %" is of its value')
    range: Pair | None = optional("For the throughput: what a design covers")
    keep: StrictBool = True


class Measurement(_Described):
    error: Quantity = optional('How far a controller would miss; "2 %" is of its value')
    keep: StrictBool = True


class Limit(Table):
    SHORT: ClassVar[tuple[str, ...]] = ("string", "boolean")

    rule: Text = optional('Such as "column.boilup <= 490 kmol/h"')
    hard: Flag = optional("Whether it may not be crossed even in a transient")
    back_off: Quantity = optional("How far inside it to stay, unless its own valve simply stays there")
    unit: Text = optional("In which it is shown; by default that of its value")
    description: Text = optional("For the report's sentences")
    keep: StrictBool = True


class ChangedLimit(Limit):
    SHORT: ClassVar = ("string", "number", "boolean")

    value: Quantity = optional("A new value for a limit that the plant has")

    @classmethod
    def _from_short(cls, given: Any) -> dict[str, Any]:
        return super()._from_short(given) if given is False or is_relation(given) else {"value": given}


class ChangedDisturbance(Disturbance):
    SHORT: ClassVar = ("string", "number", "boolean")

    value: Quantity = optional("Its present value")

    @classmethod
    def _from_short(cls, given: Any) -> dict[str, Any]:
        return super()._from_short(given) if given is False else {"value": given}


class Defaults(Table):
    measurements: StrictBool = Field(default=True, description="Whether to offer the usual measurements")
    disturbances: StrictBool = Field(default=True, description="Whether the feeds' compositions and temperatures vary")
    temperature_error: Quantity = "0.5 K"
    flow_error: Quantity = Field(default="2 %", description="Also of duties, and of whatever else has a unit")
    ratio_error: Quantity = "3 %"
    composition_error: Quantity = Field(
        default="5 %", description="Of a fraction or of its complement, whichever is less"
    )


class Exergy(Table):
    temperature: Temperature = optional("Of the dead state")
    pressure: Pressure = optional("Of the dead state")
    units: Texts = Field([], description="Those inside the boundary; by default all")
    waste: Texts = Field([], description="Leaving streams whose exergy is lost")
    credit_heat: StrictBool = False
    heat_temperatures: Prices = Field({}, description="Where heat crosses the boundary, by its name")
    chemical: StrictBool = False


def _as_table(given: Any) -> Any:
    return {"cost": given} if isinstance(given, str) else given


class Case(Table):
    format: Literal[1]
    name: Label | None = optional("By default the file's")
    description: Text = None
    throughput: Text = optional("The disturbance that a design varies")
    prices: Prices = Field({}, max_length=MAX_ENTRIES)
    variables: dict[str, Quantity] = Field({}, max_length=MAX_ENTRIES, description="Named values and expressions")
    cost: Annotated[dict[Label, StrictStr], BeforeValidator(_as_table)] = Field(
        {},
        max_length=MAX_ENTRIES,
        description="Terms that are added to the cost",
        json_schema_extra={"type": ["object", "string"]},
    )
    objectives: dict[Label, StrictStr] = Field({}, max_length=MAX_ENTRIES, description="What else can be minimised")
    measurements: dict[Label, Measurement] = Field({}, max_length=MAX_ENTRIES)
    exergy: Exergy | None = None


def _by_name(given: Any) -> Any:
    if not isinstance(given, list):
        return given
    seen: dict[str, str] = {}
    for name in given:
        if not isinstance(name, str) or name in seen:
            raise refusal(f"{name!r} is not a name in quotes, or is given twice.")
        seen[name] = name
    return seen


class FlowsheetCase(Case):
    """A whole flowsheet."""

    components: Annotated[dict[Label, Component], BeforeValidator(_by_name)] = Field(
        {},
        max_length=MAX_COMPONENTS,
        json_schema_extra={"type": ["array", "object"], "items": {"type": "string"}},
    )
    properties: Properties
    assay: CutAssay | None = None
    reactions: dict[Label, Reaction] = Field({}, max_length=MAX_REACTIONS)
    units: dict[UnitName, AnyUnit] = Field(min_length=1, max_length=MAX_UNITS)
    inputs: dict[Label, Input] = Field({}, max_length=MAX_ENTRIES)
    disturbances: dict[Label, Disturbance] = Field({}, max_length=MAX_ENTRIES)
    limits: dict[Label, Limit] = Field({}, max_length=MAX_ENTRIES)
    defaults: Defaults = Defaults()


class BuiltInCase(Case):
    """Changes to a built-in plant."""

    plant: StrictStr = Field(description="One of those that 'plantopt list' shows")
    options: dict[str, Any] = Field({}, description="Its sizes")
    assay: Assay | None = optional("A crude plant's crude")
    blend: Assay | None = optional("The crude that is blended into it")
    disturbances: dict[Label, ChangedDisturbance] = Field({}, max_length=MAX_ENTRIES)
    limits: dict[Label, ChangedLimit] = Field({}, max_length=MAX_ENTRIES)

    HINTS: ClassVar = dict.fromkeys(
        ("units", "components", "properties", "reactions", "inputs", "sizes"),
        "A built-in plant keeps its flowsheet. Its sizes go in [options].",
    )


def read_case(document: Document) -> FlowsheetCase | BuiltInCase:
    data = document.data
    if "format" not in data:
        raise document.error(f"A case file starts with the line: format = {FORMAT}")
    if type(data["format"]) is not int or data["format"] != FORMAT:
        raise document.error(
            f"This version of plantopt reads format = {FORMAT}, with no quotes, and not {data['format']!r}.", "format"
        )
    if "plant" in data or not data.keys() & {"units", "components", "properties"}:
        return validated(BuiltInCase, document)
    case = validated(FlowsheetCase, document)
    stages = sum(getattr(unit, "trays", 0) + 3 * getattr(unit, "elements", 0) for unit in case.units.values())
    if not case.components and not case.assay:
        raise document.error(f"The key 'components' is missing. {BEFORE_TABLES}")
    if stages * (len(case.components) + (case.assay.cuts if case.assay else 0)) > MAX_FRACTIONS:
        raise document.error(f"Too large: the limit for all stages times the components is {MAX_FRACTIONS:,}.", "units")
    return case


def schema_text() -> str:
    schema = TypeAdapter(FlowsheetCase | BuiltInCase).json_schema()
    heading = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"plantopt case, format {FORMAT}"}
    return json.dumps(heading | schema, indent=1, sort_keys=True) + "\n"
