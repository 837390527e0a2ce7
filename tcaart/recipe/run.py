"""The `[run]` section: how long a pattern grows, and how it is stepped."""

from typing import Any, Literal

from pydantic import field_validator

from tcaart.recipe.changes import MOST_CHANGES, Change
from tcaart.recipe.section import Section, key

MOST_STEPS = 10**12


class Run(Section):
    seed: int = key(1, "another seed gives another pattern of the same kind", ge=0, lt=2**63)
    steps: int | None = key(
        None, "steps to take; with until = stable, the most", ge=0, le=MOST_STEPS
    )
    time: float | None = key(None, "how long to run, in the model's units", ge=0, le=1e15)
    until: Literal["steps", "stable"] = key("steps", "stable stops once nothing new happens")
    engine: Literal["auto", "direct", "fft", "sparse"] | None = key(
        None, "how neighbours are summed; all give the same cells"
    )
    temperature: float | None = key(None, "noise in the sum, which falls to 0", ge=0, le=1e9)
    cooling: int | None = key(
        None, "steps in which the temperature falls; unset, all", ge=0, le=MOST_STEPS
    )
    solver: Literal["spectral", "euler"] | None = key(None, "unset, the faster one")
    dt: float | None = key(None, "the time step; unset, a stable one", ge=1e-15, le=1e9)
    accuracy: float | None = key(
        None, "steps are split until each errs by less than this share", ge=1e-6, le=0.1
    )
    laplacian: Literal["7-point", "27-point", "exact"] | None = key(None, "how diffusion is taken")
    noise: float | None = key(None, "the strength of noise at each step", ge=0, le=1e6)
    noise_kind: Literal["uniform", "gaussian"] | None = key(
        None, "draws from ± noise/2, or white noise scaled by the step and the cell"
    )
    tolerance: float | None = key(None, "stable is a relative change slower than this", ge=0)
    changes: tuple[Change, ...] | None = key(
        None, "what is set on the way, and when", max_length=MOST_CHANGES
    )

    def heat(self, step: int) -> float:
        """The noise's deviation in a step, counted from 1. It is 0 once the run has cooled."""
        cooling = self.steps if self.cooling is None else self.cooling
        return (self.temperature or 0) * max(1 - step / (cooling or 1), 0)

    @property
    def annealed(self) -> bool:
        later = (change.values.get("run.temperature") for change in self.changes or ())
        return bool(self.temperature) or any(later)

    @field_validator("laplacian", mode="before")
    @classmethod
    def _points(cls, laplacian: Any) -> Any:
        return f"{laplacian}-point" if str(laplacian) in ("7", "27") else laplacian
