"""One set of `[form]` keys, made and judged."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from tcaart.bodies.body import Body
from tcaart.meshes.assembling import assemble, mesh_report
from tcaart.meshes.assembly import Assembly
from tcaart.meshes.bodies import body_of
from tcaart.meshes.faults import Answer, Facts, Fault, faults_in
from tcaart.recipe import writing
from tcaart.runtime.errors import collected_warnings
from tcaart.simulation.volume import Volume


@dataclass(frozen=True, eq=False)
class Attempt:
    volume: Volume
    body: Body
    assembly: Assembly
    facts: Facts
    """The report's `mesh`."""

    faults: list[Fault]
    warnings: list[str]
    """They are held back, since only those of the attempt that is kept matter."""

    @property
    def badness(self) -> tuple[Answer, int, float]:
        worst = max((fault.answer for fault in self.faults), default=Answer.AS_IT_IS)
        return worst, len(self.faults), self.facts.get("changed", 0)

    def assembled(self, rename: writing.Rename) -> Assembly:
        """For a file, in whose recipe the inputs have other names."""
        return replace(self.assembly, recipe=writing.text(self.volume.recipe, rename))


def with_form(volume: Volume, changes: Mapping[str, Any]) -> Volume:
    return volume.restyled({f"form.{name}": value for name, value in changes.items()})


def attempt(volume: Volume) -> Attempt:
    with collected_warnings() as warnings:
        body = body_of(volume)
        assembly = assemble(body, volume.recipe, str)
        facts = mesh_report(assembly, body, volume.recipe)
    faults = list(faults_in(facts, volume.recipe.form))
    return Attempt(volume, body, assembly, facts, faults, warnings)
