"""`run.changes`: what is set while a run is under way, and when."""

from typing import Any

from tcaart.machine.errors import InputError
from tcaart.recipe.keys import Overrides
from tcaart.recipe.section import Section, key

MOST_CHANGES = 10_000

_OF_THE_RUN = ("run.noise", "run.noise_kind", "run.temperature", "run.cooling", "run.engine")


class Change(Section):
    step: int = key(..., "the steps taken before it; it holds from the next one on", ge=0)
    set: dict[str, Any] | None = key(None, "keys and their new values")
    unset: tuple[str, ...] | None = key(None, "keys that lose their values")

    @classmethod
    def of(cls, step: int, values: Overrides) -> "Change":
        """None unsets a key. TOML has no such value, so those keys are listed apart."""
        given = {path: value for path, value in values.items() if value is not None}
        unset = tuple(path for path in values if path not in given)
        return cls(step=step, set=given or None, unset=unset or None)

    @property
    def values(self) -> dict[str, Any]:
        return dict.fromkeys(self.unset or ()) | (self.set or {})


def check_changeable(path: str) -> None:
    if path not in _OF_THE_RUN and (not path.startswith("model.") or path == "model.name"):
        raise InputError(
            f"{path} cannot change while a run is under way. Set it before the run begins. "
            f"What can change is the model's parameters, and {', '.join(_OF_THE_RUN)}."
        )
