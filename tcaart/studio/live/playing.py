"""A run on the stage: grown to its end at full speed, or played at a pace that can be watched."""

import math
import time
from collections.abc import Callable

from tcaart.runtime import progress
from tcaart.simulation import sources
from tcaart.simulation.loop import Simulation

_SECONDS = 6  # for a whole run, played
_QUICKEST, _SLOWEST = 1 / 15, 0.4  # seconds for a beat
_LEFT_ALONE = 120  # seconds, after which it pauses itself


class Playback:
    def __init__(self, source: sources.Source) -> None:
        self.simulation = simulation = Simulation(source)
        self.end: float = simulation.total
        """The step at which it rests. It is infinite while it plays on."""

        self.is_moving, self.is_paced = True, False
        self.is_recorded = True
        """Whether it is still the run of the last recipe, as far as `end`."""

        self.due = self._touched = 0.0
        total = max(simulation.total, 1)
        self._beat = math.ceil(total * _QUICKEST / _SECONDS)
        self._period = min(max(_SECONDS / total, _QUICKEST), _SLOWEST)
        self._answer = max(total // 5, 3)

    @property
    def is_playing(self) -> bool:
        return self.is_moving and self.is_paced

    def play(self) -> None:
        self._head_for(math.inf)

    def step(self) -> None:
        self._head_for(self.simulation.steps + self._beat)

    def pause(self) -> None:
        if self.is_moving:
            self._head_for(self.simulation.steps)

    def finish(self) -> None:
        if math.isinf(self.end):
            self.pause()

    def answer(self) -> None:
        """Go on for long enough that the pattern answers a change."""
        self._head_for(max(self.end, self.simulation.steps + self._answer))

    def advance(self, seconds: float, is_called: Callable[[], bool]) -> None:
        """Take the steps that are due, or those that fit the time; and at least one."""
        simulation, began = self.simulation, time.monotonic()
        if began > self._touched + _LEFT_ALONE:
            self.finish()
        first, is_cut = simulation.steps, False
        count = int(min(self.end - first, self._beat if self.is_paced else math.inf))

        def watch(*_: object) -> None:
            nonlocal is_cut
            if simulation.steps > first and (time.monotonic() > began + seconds or is_called()):
                is_cut = True
                simulation.cancel()

        with progress.watching(watch):
            has_stopped = simulation.step(count) < count and not is_cut
        self.is_moving = simulation.steps < self.end and (math.isinf(self.end) or not has_stopped)
        self.due = began + self._period * self.is_paced
        if not self.is_moving:
            self.end = simulation.steps

    def _head_for(self, end: float) -> None:
        self.end, self._touched, self.due = end, time.monotonic(), 0
        self.is_moving, self.is_paced, self.is_recorded = True, True, False
