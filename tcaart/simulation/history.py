"""A ring's field through time: the rows of its picture of space against time."""

from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Field
from tcaart.simulation.volume import HISTORY, Volume

_MOST_ROWS = 512


class History:
    """A row every `stride` steps. Strides are powers of two, so a longer run's are among them."""

    def __init__(self, rows: list[Field], stride: int = 1) -> None:
        self.rows, self.stride = rows, stride

    @classmethod
    def of(cls, saved: Volume) -> "History":
        return cls(list(saved.array(HISTORY)), int(saved.derived.get("history_stride", 1) or 1))

    def next_step(self, done: int) -> int:
        """The step after which a row is due."""
        return (done // self.stride + 1) * self.stride

    def thin_for(self, steps: int) -> None:
        """Keep the rows that a run of so many steps has."""
        stride = max(1 << (steps // _MOST_ROWS).bit_length(), self.stride)
        self.rows, self.stride = self.rows[:: stride // self.stride], stride

    def arrays(self) -> dict[str, Array]:
        return {HISTORY: np.array(self.rows)}

    def derived(self) -> dict[str, Any]:
        return {"history_stride": self.stride}
