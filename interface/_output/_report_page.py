"""One offline web page from a template; and the page of a steady state."""

from __future__ import annotations

import base64
import hashlib
from functools import cache, partial
from importlib.metadata import version
from importlib.resources import files

import jinja2
from markupsafe import Markup

from plantopt._output._report_plots import image, panel_json
from plantopt.formulations._base._names import in_a_sentence, plain_words, reworded
from plantopt.formulations._base._result import cell_in_words, cell_text
from plantopt.formulations._design._loop_list import amount, words_for_names
from plantopt.formulations._design._summary import money
from plantopt.formulations._plant._plant import Plant
from plantopt.formulations._plant._profiles import profile_panels
from plantopt.formulations._plant._state import State
from plantopt.formulations._plantwide._drawing import diagram
from plantopt.formulations._plantwide._flowsheet_tables import FlowsheetTables
from plantopt.formulations._plantwide._topology import Topology
from plantopt.formulations._steady._optimum import Optimum
from plantopt.solvers._words import limit_words

_TEXTS = (str, tuple, frozenset)


def page(template: str, plant: Plant, topology: Topology | None, **values: object) -> str:
    """The page's policy lets its own script run, by its hash, and no other; and it lets nothing be fetched."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_source),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    words = partial(reworded, words=words_for_names(plant, topology))
    in_words = cache(partial(cell_in_words, model=plant.model))
    environment.filters |= {
        "cell": lambda value, digits=6: cell_text(in_words(value) if isinstance(value, _TEXTS) else value, digits),
        "words": words,
        "plain": partial(plain_words, plant),
        "the": partial(in_a_sentence, plant),
        "limits": lambda names: limit_words(plant.model, sorted(names), as_nouns=True),
        "panel_json": partial(panel_json, words=words),
        "profile_panels": profile_panels,
        "quantity": amount,
        "money": lambda cost: money(cost, plant.cost_unit),
        # JSON is full of double quotes, which need no escaping there.
        "in_single_quotes": lambda text: Markup(str(Markup.escape(text)).replace("&#34;", '"')),
    }
    environment.tests["numeric"] = _is_numeric
    script = _source("plots.js.jinja")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    own = {"plant": plant, "script": Markup(script), "script_hash": digest, "version": version("plantopt")}
    return environment.get_template(template).render(own | values)


def _source(name: str) -> str:
    return (files("plantopt._output") / name).read_text(encoding="utf-8")


def _is_numeric(value: object) -> bool:
    return value is None or (isinstance(value, int | float) and not isinstance(value, bool))


def state_page(state: State, tables: FlowsheetTables, data_files: list[str]) -> str:
    topology = Topology(state.plant)
    has_units = any(each.inlets for each in topology.units.values())
    return page(
        "state.html.jinja",
        state.plant,
        topology,
        title=f"{state.plant.name}: {'optimum' if isinstance(state, Optimum) else 'steady state'}",
        warnings=state.warnings,
        data_files=data_files,
        state=state,
        drawing=image(diagram(topology, ())) if has_units else None,
        tables=tables,
    )
