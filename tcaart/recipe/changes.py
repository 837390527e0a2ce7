"""`run.changes`: what is set while a run is under way, and when."""

from collections.abc import Sequence
from typing import Any

from pydantic import field_validator

from tcaart.machine.errors import InputError, nearest
from tcaart.recipe.keys import Overrides
from tcaart.recipe.section import Section, key, listed

MOST_CHANGES = 10_000

_OF_THE_RUN = ("run.noise", "run.noise_kind", "run.temperature", "run.cooling", "run.engine")


class Change(Section):
    step: int = key(..., "the steps taken before it; it holds from the next one on", ge=0)
    set: dict[str, Any] | None = key(None, "keys and their new values")
    unset: tuple[str, ...] | None = key(None, "keys that lose their values")

    _one_or_more = field_validator("unset", mode="before")(listed)

    @classmethod
    def of(cls, step: int, values: Overrides) -> "Change":
        """None unsets a key. TOML has no such value, so those keys are listed apart."""
        given = {path: value for path, value in values.items() if value is not None}
        unset = tuple(path for path in values if path not in given)
        return cls(step=step, set=given or None, unset=unset or None)

    @property
    def values(self) -> dict[str, Any]:
        return dict.fromkeys(self.unset or ()) | (self.set or {})


def check_changeable(path: str, known: Sequence[str]) -> None:
    """`known` are the keys that the recipe may hold."""
    if path in _OF_THE_RUN or (path.startswith("model.") and path != "model.name"):
        return
    if path not in known and (close := nearest(path, known, cutoff=0.85)):
        raise InputError(f"Unknown key {path}. Did you mean {close}?")
    raise InputError(
        f"{path} cannot change while a run is under way. Set it before the run begins. "
        f"What can change is the model's parameters, and {', '.join(_OF_THE_RUN)}."
    )
