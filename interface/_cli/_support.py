"""What the commands share: options, progress, errors, and where results go."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from plantopt.formulations._base._findings import Finding
    from plantopt.formulations._base._result import Result
    from plantopt.formulations._plant._plant import Plant
    from plantopt.solvers._types import Record

UnitOf = Callable[[str], str]

_PLANT_HELP = "A built-in plant's name, CASE.toml, or FILE.py:FUNCTION."
_SOURCE_HELP = "A plant, or matrices from another tool: a folder of CSV files, .xlsx, .npz or .mat."
PlantArgument = Annotated[str, typer.Argument(metavar="PLANT", help=_PLANT_HELP, show_default=False)]
SourceArgument = Annotated[str, typer.Argument(metavar="PLANT", help=_SOURCE_HELP, show_default=False)]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a disturbance or a limit's value, with a unit if you like."),
]
RangeOption = Annotated[
    list[str] | None, typer.Option("--range", metavar="NAME=LOW:HIGH", help="What to vary; by default the throughput.")
]
ObjectiveOption = Annotated[str, typer.Option(help="Which of the plant's objectives to minimise.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
OutOption = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write the results into this folder.")]


def input_error(message: str) -> Exception:
    from plantopt.solvers._errors import InputError

    return InputError(message)


def refuse(options: Mapping[str, object], reason: str) -> None:
    """Raise for the first of these options that was given."""
    for name, given in options.items():
        if given:
            raise input_error(f"{name} {reason}.")


def _number(text: str, what: str, name: str, unit_of: UnitOf | None, difference: bool = False) -> float:
    """``unit_of`` is asked only if the text has a unit, since it may have to build a plant."""
    from plantopt.formulations._base._quantities import in_unit, unit_text

    if unit_of is None and unit_text(text):
        raise input_error(f"{what}: {text.strip()!r} is not a finite number. This option takes no unit.")
    return in_unit(text, unit_of(name) if unit_of and unit_text(text) else "", what, difference=difference)


def _by_name(texts: list[str] | None, option: str, form: str) -> Iterator[tuple[str, str, str]]:
    """Each NAME=TEXT as the name, the text, and the whole for messages."""
    seen = set()
    for text in texts or ():
        name, _, rest = (part.strip() for part in text.rpartition("="))
        if not name:
            raise input_error(f"{option} takes {form}, not {text!r}.")
        if name in seen:
            raise input_error(f"{option} gives {name!r} more than once.")
        seen.add(name)
        yield name, rest, text


def parse_settings(
    texts: list[str] | None, option: str = "--set", unit_of: UnitOf | None = None, difference: bool = False
) -> dict[str, float]:
    given = _by_name(texts, option, "NAME=VALUE, such as F=1.2")
    return {name: _number(number, f"{option} {text}", name, unit_of, difference) for name, number, text in given}


def parse_ranges(texts: list[str] | None, unit_of: UnitOf | None = None) -> dict[str, tuple[float, float]] | None:
    from plantopt.formulations._base._quantities import unit_text

    ranges, form = {}, "NAME=LOW:HIGH, such as F=0.5:1.6"
    for name, ends, text in _by_name(texts, "--range", form):
        if ends.count(":") != 1:
            raise input_error(f"--range takes {form}, not {text!r}.")
        low, high = ends.split(":")
        if not unit_text(low):
            low += unit_text(high)  # as in 80:95 degC
        lower, upper = (_number(end, f"--range {text}", name, unit_of) for end in (low, high))
        ranges[name] = (lower, upper)
    return ranges or None


def parse_pairs(texts: list[str] | None, option: str, form: str) -> list[tuple[str, str]]:
    pairs = []
    for text in texts or ():
        left, _, right = (part.strip() for part in text.rpartition("="))
        if not left or not right:
            raise input_error(f"{option} takes {form}, not {text!r}.")
        pairs.append((left, right))
    return pairs


def parse_names(texts: list[str] | None, known: Container[str]) -> list[str]:
    """Names from a repeated option, each of which may be a list with commas unless it is a name as it stands."""
    return [name.strip() for text in texts or () for name in ([text] if text in known else text.split(","))]


@dataclass
class Job:
    """A command's progress line and its results."""

    progress: Callable[[str], object]
    text: list[str] = field(default_factory=list)
    data: Record = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    plots: dict[str, Callable[[], Figure]] = field(default_factory=dict)
    files: dict[str, str | bytes] = field(default_factory=dict)  # further ones, by full name
    _plants: dict[str, Plant] = field(default_factory=dict)

    def load(self, source: str) -> Plant:
        from plantopt._load import load
        from plantopt.formulations._base._findings import listening

        if source not in self._plants:
            self.progress(f"Building {source}")
            with listening():  # the states that a plant passes through as it starts are no results
                self._plants[source] = load(source)
        return self._plants[source]

    def settings(
        self, source: str, texts: list[str] | None, option: str = "--set", *, difference: bool = False
    ) -> dict[str, float]:
        """NAME=VALUE options, each in the unit that the plant declares for that name."""
        return parse_settings(texts, option, partial(self.declared_unit, source, option), difference)

    def ranges(self, source: str, texts: list[str] | None) -> dict[str, tuple[float, float]] | None:
        return parse_ranges(texts, partial(self.declared_unit, source, "--range"))

    def declared_unit(self, source: str, option: str, name: str) -> str:
        from plantopt.formulations._plant._plant import declared_unit

        return declared_unit(self.load(source), name, option)

    def show(self, name: str, result: Result) -> None:
        """Take a Result as the command's answer."""
        self.data |= result.to_dict()
        self._display(name, result)

    def add(self, name: str, result: Result) -> None:
        """Take a Result as a further part of the answer, under its own key."""
        self.data[name] = result.to_dict()
        self._display(name, result)

    def warn(self, findings: list[Finding]) -> None:
        """Put each finding in the text and in the data, unless its topic is there already."""

        def unsaid(said: Iterable[object]) -> tuple[str, ...]:
            whole = " ".join(" ".join(map(str, said)).split())
            topics = {each.topic for each in findings if " ".join(each.text.split()) in whole}
            return said_once(each for each in findings if each.topic not in topics)

        from plantopt.formulations._base._findings import said_once

        self.text += [f"Warning: {text}" for text in unsaid(self.text)]
        own = list(self.data.get("warnings", ()))
        if warnings := [*own, *unsaid(own)]:
            self.data["warnings"] = warnings

    def _display(self, name: str, result: Result) -> None:
        self.text.append(repr(result))
        self.tables[name] = result.to_frame()
        if hasattr(result, "plot"):
            self.plots[name] = result.plot


@contextmanager
def job(name: str, as_json: bool, out: Path | None) -> Iterator[Job]:
    """Run a command's work, then write and print what it found. Errors become a message and an exit code."""
    from plantopt._output._files import json_text, require_writable, write_files
    from plantopt._output._progress import shown_progress
    from plantopt._output._provenance import note_source, recording
    from plantopt.formulations._base._findings import listening
    from plantopt.solvers._errors import PlantoptError

    options = _options()
    try:
        if out is not None:
            require_writable(out)
        # Whatever a user's model or a library prints must stay out of the JSON.
        with recording(command=name, options=options), redirect_stdout(sys.stderr), shown_progress() as progress:
            for text in (each for each in options.values() if isinstance(each, str | Path)):
                note_source(str(text))
            with listening() as heard:
                yield (work := Job(progress))
            work.warn(heard)
            document = json_text(work.data) if as_json or out is not None else ""
            if out is not None:
                write_files(out, {f"{name}.json": document, **_files_of(name, work), **work.files})
    except PlantoptError as error:
        print(f"plantopt: {error}", file=sys.stderr)
        raise typer.Exit(error.exit_code) from None
    sys.stdout.write(document if as_json else "\n\n".join(work.text) + "\n")
    if as_json:  # standard output may go to a program, and whoever runs it must still see these
        sys.stderr.writelines(f"Warning: {text}\n" for text in work.data.get("warnings", ()))


def _options() -> Record:
    """The running command's arguments and options, by their names on the command line, but for where results go."""
    # Later versions of Typer carry their own copy of Click.
    click = typer.Context.__mro__[1].__module__.rpartition(".")[0]
    if (context := import_module(f"{click}.globals").get_current_context(silent=True)) is None:
        return {}
    given = {each.opts[0].lstrip("-"): context.params.get(each.name) for each in context.command.params}
    return {name: value for name, value in given.items() if name not in ("json", "out")}


def _files_of(command: str, work: Job) -> Mapping[str, str | bytes]:
    from plantopt._output._files import csv_text, xlsx_bytes
    from plantopt.formulations._base._result_workbook import warning_sheet

    files: dict[str, str | bytes] = {f"{name}.csv": csv_text(table) for name, table in work.tables.items()}
    files[f"{command}.xlsx"] = xlsx_bytes(work.tables | warning_sheet(work.data), work.data)
    for name, plot in work.plots.items():
        from matplotlib import pyplot

        pyplot.switch_backend("agg")
        figure, buffer = plot(), io.BytesIO()
        figure.savefig(buffer, format="png", dpi=150)
        pyplot.close(figure)
        files[f"{name}.png"] = buffer.getvalue()
    return files
