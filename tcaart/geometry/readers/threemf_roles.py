"""What slicers say the parts of a 3MF's objects are for, in files of their own."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum, auto

from tcaart.geometry.readers.threemf_package import Package


class Role(Enum):
    SOLID = auto()
    NEGATIVE = auto()
    """Cut out of the solid parts of the same item."""
    UNPRINTED = auto()
    """No part of the shape: a modifier, a support, or a blocker or an enforcer of supports."""


@dataclass
class Part:
    """A component, as Bambu Studio and OrcaSlicer have it, or PrusaSlicer's range of triangles."""

    component: str | None
    triangles: slice | None
    role: Role = Role.SOLID


@dataclass
class Parts:
    """Those of one object."""

    listed: list[Part] = field(default_factory=list)
    by_component: dict[str | None, Part] = field(default_factory=dict)

    def role_of(self, place: int, component: str) -> Role | None:
        # Components may share a mesh, and so a number, and yet differ in their roles.
        if place < len(self.listed) and self.listed[place].component == component:
            return self.listed[place].role
        return self.by_component[component].role if component in self.by_component else None


_CONFIGS = ("Metadata/model_settings.config", "Metadata/Slic3r_PE_model.config")
_ROLES = {
    **dict.fromkeys(("NegativeVolume", "negative_part"), Role.NEGATIVE),
    **dict.fromkeys(("ParameterModifier", "modifier_part"), Role.UNPRINTED),
    **dict.fromkeys(("SupportBlocker", "support_blocker"), Role.UNPRINTED),
    **dict.fromkeys(("SupportEnforcer", "support_enforcer"), Role.UNPRINTED),
}


def read(package: Package) -> defaultdict[str, Parts]:
    """The parts of each object of the main model, by its number."""
    found: defaultdict[str, Parts] = defaultdict(Parts)
    for name in filter(package.__contains__, _CONFIGS):
        parts, part = Parts(), Part(None, None)
        for tag, values in package.elements(name):
            if tag == "object":
                parts, part = found[values.get("id", "")], Part(None, None)
            elif tag in ("part", "volume"):
                part = Part(values.get("id"), _triangles(values), _role(values.get("subtype")))
                parts.listed.append(part)
                parts.by_component.setdefault(part.component, part)
            elif values.get("key") == "volume_type":
                part.role = _role(values.get("value"))
            # Older files have only this. In newer ones it comes before the type.
            elif (values.get("key"), values.get("value")) == ("modifier", "1"):
                part.role = Role.UNPRINTED if part.role is Role.SOLID else part.role
    return found


def _role(name: str | None) -> Role:
    """The slicers too take a kind that they do not know for a solid."""
    return _ROLES.get(name or "", Role.SOLID)


def _triangles(values: dict[str, str]) -> slice | None:
    if "firstid" not in values:
        return None
    return slice(int(values["firstid"]), int(values["lastid"]) + 1)
