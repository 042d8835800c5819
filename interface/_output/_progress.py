"""What a command shows on standard error while it works: bars on a terminal, and plain lines anywhere else."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from plantopt.solvers._parallel._stages import Stage, watching

if TYPE_CHECKING:
    from rich.console import RenderableType

_LONGEST_SILENCE = 4.0  # s between plain lines
_SHORTEST_SHOWN = 0.5  # s: the bar of a quicker stage would only flicker


@contextmanager
def shown_progress() -> Iterator[Callable[[str], object]]:
    """A function that takes a line of text. The open stages are shown with the latest line."""
    with watching() as stages, (_bars if _is_terminal(sys.stderr) else _lines)(stages) as tell:
        yield tell


def _is_terminal(stream: TextIO) -> bool:
    if not stream.isatty():
        return False
    from rich.console import Console

    return Console(file=stream).is_interactive


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _how_far(stage: Stage, now: float) -> str:
    left = stage.seconds_left(now)
    return f"{stage.share:.0%}" + ("" if left is None else f", about {_duration(left)} left")


def _lasting(stages: list[Stage], now: float) -> list[Stage]:
    return [each for each in list(stages) if now - each.started > _SHORTEST_SHOWN]


@contextmanager
def _lines(stages: list[Stage]) -> Iterator[Callable[[str], object]]:
    stream, started, ended = sys.stderr, time.monotonic(), threading.Event()
    said = started

    def say(line: str) -> None:
        nonlocal said
        said = time.monotonic()
        stream.write(f"{line}\n")
        stream.flush()

    def break_silences() -> None:
        while not ended.wait(said + _LONGEST_SILENCE - time.monotonic()):
            if (now := time.monotonic()) - said >= _LONGEST_SILENCE:
                parts = [f" {each.name}: {_how_far(each, now)}." for each in _lasting(stages, now)]
                say(f"  Still working after {_duration(now - started)}.{''.join(parts)}")

    thread = threading.Thread(target=break_silences, daemon=True)
    thread.start()
    try:
        yield lambda line: say(f"{line}...")
    finally:
        ended.set()
        thread.join()


@contextmanager
def _bars(stages: list[Stage]) -> Iterator[Callable[[str], object]]:
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.spinner import Spinner
    from rich.table import Column, Table
    from rich.text import Text

    started, spinner, latest = time.monotonic(), Spinner("dots", style="status.spinner"), "Starting"

    def tell(line: str) -> None:
        nonlocal latest
        latest = line

    def picture() -> RenderableType:
        now = time.monotonic()
        minutes, seconds = divmod(int(now - started), 60)
        spinner.update(text=Text.assemble((f"{minutes}:{seconds:02} ", "dim"), latest))
        bars = Table.grid(Column(no_wrap=True), Column(), Column(no_wrap=True), padding=(0, 0, 0, 2), pad_edge=True)
        for each in _lasting(stages, now):
            bars.add_row(Text(each.name), ProgressBar(1.0, each.share, width=24), Text(_how_far(each, now)))
        return Group(spinner, bars)

    with Live(console=Console(stderr=True), get_renderable=picture, transient=True, refresh_per_second=5):
        yield tell
