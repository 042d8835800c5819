"""What the tables of the format are made of, and pydantic's findings in an engineer's words."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictBool,
    StrictStr,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from plantopt._case._document import Document
from plantopt._case._expressions import plain
from plantopt.solvers._errors import unknown_name

_Model = TypeVar("_Model", bound="Table")
BEFORE_TABLES = "It goes at the top of the file, before the first [table]."
_AT_THE_TOP = ("format", "plant", "components", "properties", "throughput")
_QUANTITY_SCHEMA = {"type": ["number", "string"]}
_EXPECTED = {
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "list_type": "a list in square brackets",
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "bool_type": "true or false",
}


def refusal(message: object, key: str | None = None) -> PydanticCustomError:
    return PydanticCustomError("refused", "{message}", {"message": str(message), "key": key})


@dataclass(frozen=True)
class In:
    """The unit that a field is converted to, and that a bare number has."""

    unit: str
    is_difference: bool = False


def _quantity(given: Any) -> float | str:
    if isinstance(given, str):
        if re.search(r"\d\s*(wt|mass|mole?)\.? ?%", given, re.IGNORECASE):
            raise refusal("Write a plain %: composition and x[...] are by moles, mass_composition and w[...] by mass.")
        return plain(given).strip()
    if isinstance(given, bool) or not isinstance(given, int | float) or abs(given) > 1e300 or math.isnan(given):
        raise refusal(f'Expected a number, or a quantity in quotes such as "95 degC", not {_shown(given)}.')
    return float(given)


def _leaves(table: dict[str, Any], start: str = "") -> Iterator[tuple[str, Any]]:
    for key, each in table.items():
        if isinstance(each, dict) and start.count(".") < 3:
            yield from _leaves(each, f"{start}{key}.")
        else:
            yield start + key, each


def dotted(leaf: Any, schema: dict[str, Any]) -> Any:
    """A table whose keys may have dots, with or without quotes round them."""
    return Annotated[
        dict[str, leaf],
        BeforeValidator(lambda given: dict(_leaves(given)) if isinstance(given, dict) else given),
        WithJsonSchema({"type": "object", "additionalProperties": {"anyOf": [schema, {"type": "object"}]}}),
    ]


def chosen(given: Any, words: Sequence[str], kind: str, key: str | None = None) -> str:
    """The word that ``given`` spells, in any letter case and with any separators."""
    for word in words:
        if _letters(word) == _letters(given):
            return word
    raise refusal(unknown_name(given, words, kind), key)


def _letters(word: Any) -> str:
    return re.sub(r"[ _-]", "", str(word).lower()).replace("vapour", "vapor")


def one_of(kind: str, *words: str) -> Any:
    return Annotated[str | None, PlainValidator(lambda w: chosen(w, words, kind)), WithJsonSchema({"enum": [*words]})]


def _name(given: Any) -> Any:
    if isinstance(given, str) and not (given.strip() and given.isprintable() and len(given) <= 200):
        raise refusal("A name must have 1 to 200 printable characters.")
    return given


Quantity = Annotated[Any, PlainValidator(_quantity), WithJsonSchema(_QUANTITY_SCHEMA)]
Label = Annotated[StrictStr, BeforeValidator(_name)]
Text = Annotated[StrictStr | None, WithJsonSchema({"type": "string"})]
Flag = Annotated[StrictBool | None, WithJsonSchema({"type": "boolean"})]
Texts = Annotated[
    list[StrictStr],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    WithJsonSchema({"type": ["array", "string"], "items": {"type": "string"}}),
]
Prices: Any = dotted(Quantity, _QUANTITY_SCHEMA)

Pure = Annotated[Quantity, In("")]
Temperature = Annotated[Quantity, In("K")]
Pressure = Annotated[Quantity, In("kPa")]
PressureDrop = Annotated[Quantity, In("kPa", is_difference=True)]
Heat = Annotated[Quantity, In("kJ/h")]
MolarEnergy = Annotated[Quantity, In("kJ/kmol")]


def optional(description: str, **more: Any) -> Any:
    return Field(None, description=description, **more)


def _tidy(schema: dict[str, Any]) -> None:
    """TOML has no null, and a title that repeats the key tells nothing."""
    for each in schema.get("properties", {}).values():
        each.pop("title", None)
        if each.get("default", 0) is None:
            del each["default"]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, json_schema_extra=_tidy, defer_build=True)

    SHORT: ClassVar[tuple[str, ...]] = ()  # the JSON types that may stand in for the table
    HINTS: ClassVar[dict[str, str]] = {}  # for keys that a user may well try

    @classmethod
    def _from_short(cls, given: Any) -> dict[str, Any]:
        """By default a short form is the first key's value, and false stands for ``keep = false``."""
        return (
            {"keep": False} if given is False and "keep" in cls.model_fields else {next(iter(cls.model_fields)): given}
        )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return cls._from_short(given) if cls.SHORT else given
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in (each for each in given if each not in keys):
            if key in _AT_THE_TOP and "format" not in keys:
                raise refusal(BEFORE_TABLES, key)
            raise refusal(cls.HINTS.get(key) or unknown_name(key, keys, "key"), key)
        return given

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> Any:
        schema = handler(core_schema)
        if cls.SHORT:
            handler.resolve_ref_schema(schema)["type"] = ["object", *cls.SHORT]
        return schema


def validated(model: type[_Model], document: Document) -> _Model:
    try:
        return model.model_validate(document.data)
    except ValidationError as errors:
        error = errors.errors()[0]
    kind, context, keys = error["type"], error.get("ctx", {}), _in_file(error["loc"], document.data)
    if kind == "refused":
        raise document.error(context["message"], *keys, *filter(None, [context["key"]]))
    if kind == "missing":
        hint = f" {BEFORE_TABLES}" * (not keys and error["loc"][-1] in _AT_THE_TOP)
        raise document.error(f"The key {error['loc'][-1]!r} is missing.{hint}", *keys)
    if kind == "too_long":
        raise document.error(f"Too many: the limit is {context['max_length']:,}.", *keys)
    if kind == "less_than_equal":
        raise document.error(f"Too large: the limit is {context['le']:,}.", *keys)
    if kind in _EXPECTED:
        raise document.error(f"Expected {_EXPECTED[kind]}, not {_shown(error['input'])}.", *keys)
    raise document.error(f"{error['msg']}.", *keys)


def _in_file(location: tuple[str | int, ...], data: Any) -> list[str]:
    """Without the steps that pydantic adds, such as a unit's type."""
    keys = []
    for step in (part for each in location for part in ([each] if each in _keys(data) else str(each).split("."))):
        if step in _keys(data):
            keys.append(str(step))
            data = data[step]
    return keys


def _keys(data: Any) -> Any:
    return data if isinstance(data, dict) else ()


def _shown(given: Any) -> str:
    return "a table" if isinstance(given, dict) else "a list" if isinstance(given, list) else repr(given)[:60]
