"""A long command is never silent, and its bars say how much is left."""

import io
import sys
import threading

import pytest

from plantopt._output import _progress
from plantopt.solvers._parallel._spread import Run, Spread
from plantopt.solvers._parallel._stages import Stage, advance, stage, watching


class Screen(io.StringIO):
    """Standard error, on which a test can wait for some text."""

    def __init__(self, is_terminal, wanted):
        super().__init__()
        self.is_terminal, self.wanted, self.seen = is_terminal, wanted, threading.Event()

    def isatty(self):
        return self.is_terminal

    def write(self, text):
        if self.wanted in text:
            self.seen.set()
        return super().write(text)


def shown(monkeypatch, is_terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(_progress, "_LONGEST_SILENCE", 0.02)
    monkeypatch.setattr(_progress, "_SHORTEST_SHOWN", 0.0)
    monkeypatch.setattr(sys, "stderr", screen := Screen(is_terminal, "25%, about"))
    with _progress.shown_progress() as tell, stage("Runs [of four]", 4):
        tell("Run [bold]1")
        advance("Runs [of four]")
        assert screen.seen.wait(30)
    return screen.getvalue()


def test_without_a_terminal_plain_lines_break_each_silence(monkeypatch):
    text = shown(monkeypatch, is_terminal=False)
    assert "Run [bold]1...\n" in text and "Runs [of four]: 25%, about" in text
    assert "\x1b" not in text and "\r" not in text


def test_a_terminal_has_bars_and_keeps_the_text_as_it_is(monkeypatch):
    text = shown(monkeypatch, is_terminal=True)
    assert "━" in text and "Run [bold]1" in text and "Runs [of four]" in text


def test_the_time_left_follows_the_pace_so_far():
    quarter = Stage("", total=8, done=2, started=100.0, advanced=110.0)
    assert quarter.seconds_left(110.0) == pytest.approx(30)
    assert quarter.seconds_left(112.0) == pytest.approx(28)
    assert quarter.seconds_left(200.0) > 30  # the step is long overdue
    assert Stage("", total=8).seconds_left(1e9) is None


def test_a_run_counts_its_points_in_the_stage_that_it_is_given():
    with watching() as stages, stage("Outer", 5), stage("Inner", 5):
        assert Run(abs, Spread()).map([-1, -2], "Outer") == [1, 2]
        assert [each.done for each in stages] == [2, 0]
    assert not stages
