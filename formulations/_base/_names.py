"""What a plant's declarations are called in a sentence or a table.

A name with a dot, such as ``feed.mass_flow``, was made by plantopt and says no more than its description. Any other is
the user's own.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from plantopt.solvers._words import limit_words

if TYPE_CHECKING:
    from plantopt.formulations._plant._plant import Plant

# Text in quotes is there to be typed, and stays as it is.
_DOTTED = re.compile(r"""(?<![\w."'`=/-])\w+(?:\.[^\W\d]\w*)+(?:\[[^][]*\])?(?![\w"`=[])""")
_ABBREVIATED = {"liq": "liquid", "vap": "vapour", "vapor": "vapour", "boilup": "boil-up"}


def spelled_out(name: str) -> str:
    return " ".join(_ABBREVIATED.get(each, each) for each in re.split(r"\.state\.|[._ \[]", name.removesuffix("]")))


def _descriptions(plant: Plant, name: str) -> list[str]:
    groups = (plant.limits, plant.measurements, plant.inputs, plant.disturbances)
    return [group[name].description for group in groups if name in group]


def plain_words(plant: Plant, name: str) -> str:
    """Its description, or else the user's own name: "column reboiler duty"."""
    if (descriptions := _descriptions(plant, name)) and (any(descriptions) or "." not in name):
        return next(filter(None, descriptions), name)
    (words,) = limit_words(plant.model, [name], as_nouns=True)
    return words if words != name or "." not in name else spelled_out(name)


def plain_name(plant: Plant, name: str) -> str:
    """The same, with any name of the user's own that options take: "reboiler duty (Qr)"."""
    words = plain_words(plant, name)
    return (
        words if "." in name or words == name or f" {name.replace('_', ' ')} " in f" {words} " else f"{words} ({name})"
    )


def in_a_sentence(plant: Plant, name: str) -> str:
    """With its article: "the reboiler duty", but "Qr"."""
    words = plain_words(plant, name)
    return words if words == name or words.lower().startswith("the ") else f"the {words}"


def dotted_names(plant: Plant) -> dict[str, str]:
    names = (*plant.limits, *plant.measurements, *plant.inputs, *plant.disturbances)
    return {name: plain_words(plant, name) for name in names if "." in name}


def reworded(text: str, words: Mapping[str, str]) -> str:
    """A sentence with these ``words`` in place of the dotted names that they are for."""
    return _DOTTED.sub(lambda found: words.get(found[0], found[0]), text)
