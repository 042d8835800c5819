"""Plants and local models by name or file."""

from __future__ import annotations

import os
import re
import runpy
import sys
import traceback
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plantopt.flowsheets.plants import _SUMMARIES
from plantopt.solvers._errors import InputError, PlantoptError, unknown_name

if TYPE_CHECKING:
    from plantopt.formulations._local_model import LocalModel
    from plantopt.formulations._plant import Plant


def plant_names() -> tuple[str, ...]:
    """The names of the built-in plants."""
    return tuple(_SUMMARIES)


def load(source: str | os.PathLike[str]) -> Plant:
    """A new Plant: a built-in one by name, or your own from ``"my_plant.py:build"``.

    The file is run as Python. ``build``, the default, is a function that returns a Plant, or a Plant itself.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"load takes a plant's name or a file, not {type(source).__name__}.")
    text = os.fspath(source)
    if text in _SUMMARIES:
        plant: Plant = import_module(f"plantopt.flowsheets.plants._{text.replace('-', '_')}").build()
        return plant
    if match := re.fullmatch(r"(.+\.py)(?::(.*))?", text, re.IGNORECASE):
        return _from_python(Path(match[1]), match[2] or "build")
    if Path(text).suffix:
        raise InputError(f"Cannot load a plant from {text}. Give a built-in plant's name, or FILE.py:FUNCTION.")
    raise unknown_name(text, _SUMMARIES, "plant")


def _from_python(path: Path, attribute: str) -> Plant:
    from plantopt.formulations._plant import Plant

    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)  # for the modules beside it, as when it runs as a script
    try:
        names = runpy.run_path(str(path), run_name=f"plantopt_user_{path.stem}")
        if attribute not in names:
            own = [n for n, each in names.items() if isinstance(each, Plant) or (callable(each) and n[0] != "_")]
            raise unknown_name(attribute, own, "function", str(path))
        plant = names[attribute]() if callable(names[attribute]) else names[attribute]
    except PlantoptError:
        raise
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(folder)
    if not isinstance(plant, Plant):
        raise InputError(f"{attribute} in {path} must give a plantopt.Plant, not {type(plant).__name__}.")
    if plant.name == "plant":
        plant.name = path.stem
    return plant


def read_local_model(path: str | os.PathLike[str]) -> LocalModel:
    """Gy, Gyd, Juu, Jud, Wd and Wn from a folder of CSV files, an xlsx workbook, an npz or a MATLAB file."""
    from plantopt._matrix_reader import read_matrices
    from plantopt.formulations._local_model import LocalModel

    matrices: dict[str, Any] = read_matrices(path)
    try:
        return LocalModel(**matrices)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
