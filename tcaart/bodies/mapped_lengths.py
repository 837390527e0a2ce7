"""A sheet's thickness and a panel's depth where they are maps, over the object's box."""

import numpy as np

from tcaart.numerics.arrays import Floats, Shape
from tcaart.numerics.expressions import tree
from tcaart.numerics.expressions.parsing import parse
from tcaart.recipe import map_values
from tcaart.recipe.form import Form, check_above_zero
from tcaart.recipe.maps import FEATURES, PLACE, Map
from tcaart.runtime.errors import InputError

_PROBES = {2: (257, 257), 3: (65, 65, 65)}  # where an expression's extremes are looked for


def extremes(form: Form, name: str, axes: int) -> tuple[float, float] | None:
    """The least and the greatest value of a key's map, in millimetres and raised to `min_wall`."""
    if not (spec := _map_of(form, name)):
        return None
    values = spec.range or map_values.values_of(f"form.{name}", spec, _PROBES[axes])
    check_above_zero(f"form.{name}", least := float(np.min(values)))
    floor = form.min_wall or 0
    return max(least, floor), max(float(np.max(values)), floor)


def over(form: Form, name: str, shape: Shape) -> Floats | None:
    """Its millimetres on a grid that spans the box, shaped to broadcast, if it has a map."""
    if not (ends := extremes(form, name, len(shape))):
        return None
    values = map_values.values_of(f"form.{name}", form.maps[name], shape)
    return values.clip(*ends).astype(np.float32)


def _map_of(form: Form, name: str) -> Map | None:
    is_idle = name == "depth" and (form.mesh or isinstance(form.size, tuple))
    if is_idle or not (spec := form.maps.get(name)):
        return None
    used = {spec.gradient}
    if spec.expression:
        used = set(tree.names(parse(spec.expression, (*PLACE, *FEATURES), f"form.{name}")))
    if features := [feature for feature in FEATURES if feature in used]:
        raise InputError(
            f"form.{name} can follow a skin's {features[0]} only in the mesh of a form.finish, "
            "and not in a panel or a height map. Give it a map of x and y."
        )
    return spec
