"""Lists of seeds, as `1..12` or `1,2,5`."""

import re
from collections.abc import Iterable

from tcaart.runtime.errors import InputError

MOST = 10_000

_SPAN = re.compile(r"\s*([0-9]{1,18})\s*(?:\.\.\s*([0-9]{1,18})\s*)?")


def parse_seeds(text: str) -> list[int]:
    """The seeds in the order given, each once. A range includes both of its ends."""
    seeds: dict[int, None] = {}
    for part in text.split(","):
        match = _SPAN.fullmatch(part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise InputError(f"Cannot read the seeds {text!r}. Write them as 1..12 or 1,2,5.")
        seeds |= dict.fromkeys(span[: MOST + 1])
        if len(seeds) > MOST:
            raise InputError(f"{text} is more than {MOST:,} seeds. Ask for fewer.")
    return list(seeds)


def format_seeds(seeds: Iterable[int]) -> str:
    """The shortest text that `parse_seeds` reads back."""
    runs: list[list[int]] = []
    for seed in seeds:
        if runs and runs[-1][1] == seed - 1:
            runs[-1][1] = seed
        else:
            runs.append([seed, seed])
    return ",".join(str(first) if first == last else f"{first}..{last}" for first, last in runs)
