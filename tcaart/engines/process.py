"""What the growth loop asks of a running model."""

from typing import Any

from tcaart.arrays import Array, Field


class Process:
    """A run under way. Each family's `process` module has `begin(recipe, saved)` to make one."""

    done: int = 0
    """Steps taken."""

    total: int = 0
    """Steps that the recipe asks for."""

    stopped: str | None = None
    """Why it has ended early, if it has."""

    def advance(self, limit: int) -> None:
        """Take a step, or a short burst of them, without passing step `limit`."""
        raise NotImplementedError

    def field(self) -> Field:
        """The pattern now: solid where above 0."""
        raise NotImplementedError

    def arrays(self) -> dict[str, Array]:
        """All that is needed to continue."""
        return {}

    def derived(self) -> dict[str, Any]:
        """Values that the recipe left open, for the report."""
        return {}

    def release(self) -> None:
        """Free working memory after the last step."""
