"""Finds the keys that are valid, and have no effect beside the rest of their recipe.

Each key declares when that is so. Such a key brings a warning and not an error. One at its default
never does, since recipes that earlier releases wrote hold every default.
"""

from collections.abc import Iterator

from tcaart.recipe import rules
from tcaart.recipe.form import USUAL_SIZE
from tcaart.recipe.keys import Context, IdleItems
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.section import Section
from tcaart.runtime.errors import warn


def warn_of(recipe: Recipe, known: Recipe | None = None) -> None:
    """Leave out what was already said of the recipe that this one was made from."""
    said = find(known) if known else {}
    for path, reason in find(recipe).items():
        if path not in said:
            warn(f"{path} has no effect {reason}.")


def find(recipe: Recipe) -> dict[str, str]:
    """Each key, or part of a key, that is set and has no effect, with the reason."""
    found = {path: why for path, why in inapplicable_keys(recipe).items() if _is_set(recipe, path)}
    context = rules.context_of(recipe)
    for name, section in recipe.sections.items():
        found.update(_within_keys(section, name, context))
    for piece in recipe.inner_pieces():
        for label, why in find(piece.recipe).items():
            is_key = " " not in label
            found[f"{piece.path}.{label}" if is_key else f"{label}, of {piece},"] = why
    return found


def inapplicable_keys(recipe: Recipe) -> dict[str, str]:
    """The keys that would have no effect in this recipe, whether they are set or not."""
    context = rules.context_of(recipe)
    return {
        f"{path}.{name}": reason
        for path, section in recipe.sections.items()
        for name in section.declared()
        if (reason := section.why_idle(name, context))
    }


def _is_set(recipe: Recipe, path: str) -> bool:
    place, name = path.split(".")
    section, usual = recipe.sections[place], {"form.size": USUAL_SIZE} | recipe.model.defaults
    usual |= recipe.model.defaults_by_start.get(recipe.start.kind, {})
    on_each_axis = (section.key_named(name).default,) * 3
    return section.is_set(name) and getattr(section, name) not in (usual.get(path), on_each_axis)


def _within_keys(section: Section, path: str, context: Context) -> Iterator[tuple[str, str]]:
    """Items of lists, and the keys of pins and maps."""
    for key in section.declared().values():
        for rule in key.rules_of(IdleItems):
            yield from rule.find(section, context)
    tables = [(f"The {{}} in {path}.{name}", table) for name, table in section.listed_tables()]
    tables += [
        (f"{path}.{name}.{{}}", spec) for name, spec in vars(section).get("maps", {}).items()
    ]
    for label, table in tables:
        for name in table.declared():
            if (reason := table.why_idle(name, context)) and table.is_set(name):
                yield label.replace("{}", name), reason
