"""A live run: grown to its end at full speed, or played at a pace that can be watched."""

import math
import time
from collections.abc import Callable

from tcaart.runtime import progress
from tcaart.simulation import sources
from tcaart.simulation.loop import Simulation

_SECONDS_A_RUN = 6
_QUICKEST, _SLOWEST = 1 / 15, 0.4  # seconds for a frame
_MOST_SKIPPED = 7  # frames, whose steps the next one takes, where frames are slow to make
_IDLE_SECONDS = 120  # A run that nobody steers for so long pauses itself.


class Playback:
    def __init__(self, source: sources.Source) -> None:
        self.simulation = simulation = Simulation(source)
        self.end: float = simulation.total
        """The step at which it rests. It is infinite while it plays on."""

        self.is_moving, self.is_paced = True, False
        self.is_recorded = True
        """Whether it is still the run of the last recipe, as far as `end`."""

        self.due = self._last_steered = 0.0
        total = max(simulation.total, 1)
        self._steps_a_frame = math.ceil(total * _QUICKEST / _SECONDS_A_RUN)
        self._period = min(max(_SECONDS_A_RUN / total, _QUICKEST), _SLOWEST)
        self._settling_steps = max(total // 5, 3)

    @property
    def is_playing(self) -> bool:
        return self.is_moving and self.is_paced

    def play(self) -> None:
        self._run_to(math.inf)

    def step(self) -> None:
        self._run_to(self.simulation.steps + self._steps_a_frame)

    def pause(self) -> None:
        if self.is_moving:
            self._run_to(self.simulation.steps)

    def pause_if_endless(self) -> None:
        if math.isinf(self.end):
            self.pause()

    def settle(self) -> None:
        """Go on for long enough that the pattern responds to a change."""
        self._run_to(max(self.end, self.simulation.steps + self._settling_steps))

    def advance(self, seconds: float, is_interrupted: Callable[[], bool]) -> None:
        """Take the steps that are due, or those that fit the time; and at least one."""
        simulation, began = self.simulation, time.monotonic()
        if began > self._last_steered + _IDLE_SECONDS:
            self.pause_if_endless()
        first, is_cut = simulation.steps, False
        missed = int((began - self.due) / self._period) if self.due else 0
        paced = self._steps_a_frame * (1 + min(max(missed, 0), _MOST_SKIPPED))
        count = int(min(self.end - first, paced if self.is_paced else math.inf))

        def watch(*_: object) -> None:
            nonlocal is_cut
            if simulation.steps > first and (
                time.monotonic() > began + seconds or is_interrupted()
            ):
                is_cut = True
                simulation.cancel()

        with progress.watching(watch):
            has_stopped = simulation.step(count) < count and not is_cut
        self.is_moving = simulation.steps < self.end and (math.isinf(self.end) or not has_stopped)
        self.due = began + self._period * self.is_paced
        if not self.is_moving:
            self.end = simulation.steps

    def _run_to(self, end: float) -> None:
        self.end, self._last_steered, self.due = end, time.monotonic(), 0
        self.is_moving, self.is_paced, self.is_recorded = True, True, False
