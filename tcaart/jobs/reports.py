"""The report on a run, as plain data. It holds no times, so that a rerun gives the same bytes."""

import json
from typing import Any

from tcaart.simulation.volume import Volume
from tcaart.version import __version__

Report = dict[str, Any]


def of_growth(volume: Volume) -> Report:
    recipe = volume.recipe
    return {
        "tcaart": __version__,
        "title": recipe.title,
        "model": recipe.model.name,
        "shape": list(volume.field.shape),
        "seed": recipe.run.seed,
        "steps": volume.steps,
        "stopped": volume.stopped,
        **volume.derived,
    }


def as_json(report: object) -> str:
    return json.dumps(report, indent=2, allow_nan=False) + "\n"
