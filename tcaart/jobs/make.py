"""`make`: a folder with the recipe, the volume, a picture, a mesh and a report."""

from functools import partial

from tcaart import pictures
from tcaart.jobs import pipeline, precompiling, reports, textures
from tcaart.jobs.file_names import (
    CUTS,
    MESHES,
    OBJ,
    PICTURE,
    PLOT,
    PRUSA_3MF,
    RECIPE,
    REPORT,
    STL,
    THREEMF,
    VOLUME,
)
from tcaart.jobs.printable import searching
from tcaart.jobs.run_folder import RunFolder, default_folder
from tcaart.pictures.plotting import svg
from tcaart.recipe import inputs, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, collected_warnings
from tcaart.simulation import checkpoints, sources
from tcaart.simulation.growth import grow


def make(
    source: sources.Source,
    folder: files.PathLike | None = None,
    overrides: Overrides | None = None,
    printable: bool = False,
) -> reports.Report:
    """Grow a source and fill a folder, by default out/NAME. Returns the report.

    The folder's files are replaced together or not at all, and only if tcaart wrote them.
    `printable` first changes `[form]` until it passes, and the report's "printable" says how.
    """
    recipe = sources.load(source, overrides)
    if printable:
        searching.check(recipe)
    usual = partial(default_folder, source, overrides, recipe, "-printable" * printable)
    root = usual() if folder is None else files.as_path(folder)
    may_be_supported = printable and recipe.form.supports is None
    meshes = _mesh_names(recipe, recipe.form.supports or may_be_supported)
    others = [*[PLOT] * bool(recipe.picture.plot), *textures.names(recipe)]
    names = [RECIPE, VOLUME, PICTURE, *meshes, *others, REPORT]
    for name in names:
        files.check_writable(root / name)
    pictures.check(recipe)
    textures.check(recipe)
    with RunFolder(root) as place:
        # A run's folder may be changed in place. One of its files may only be made again as it is.
        is_remade = place.has_source(source) and (
            files.as_path(str(source)).is_dir() or not (overrides or printable)
        )
        place.inputs = set(sources.files_read(recipe, None if is_remade else source, overrides))
        if _is_the_users_recipe(place, source, recipe):
            names.remove(RECIPE)
        place.claim(names)
        checkpoint = checkpoints.claim_beside(root / VOLUME, place.inputs)
        copies = inputs.names_of_copies(inputs.files_of(recipe))
        own = (root / "inputs").resolve()  # What lies there already keeps its name.
        copies |= {path: f"inputs/{path.name}" for path in copies if path.parent.resolve() == own}
        inputs.still_to_copy(copies, root)
        if meshes:
            precompiling.begin(recipe)
        volume = grow(recipe, resume=sources.saved_volume(source), checkpoint=checkpoint)
        if volume.fate(recipe.form.level):
            checkpoints.discard(checkpoint)
        volume.require_pattern()
        outcome = searching.search(volume) if printable else None
        if outcome:
            volume = outcome.kept.volume
            _is_the_users_recipe(place, source, volume.recipe)
            unused = set(meshes) - set(meshes := _mesh_names(recipe, volume.recipe.form.supports))
            names = [name for name in names if name not in unused]
        with files.Batch() as batch:
            if RECIPE in names:
                batch.write_text(root / RECIPE, writing.text(volume.recipe, copies.__getitem__))
            with batch.open(root / VOLUME) as file:
                volume.write(file, copies.__getitem__)
            inputs.copy(copies, root, batch)
            judged = outcome.kept if outcome else None
            made = pipeline.write_piece(volume, root, meshes, copies, batch, judged=judged)
            if PLOT in names:
                with batch.open(root / PLOT) as file:
                    svg.write(volume, file)
            for name in (*MESHES, *CUTS, PLOT, *textures.NAMES):
                if name not in names and place.owns(name):
                    batch.remove(root / name)
            found = {"printable": outcome.report} if outcome else {}
            found |= textures.write(volume, root, batch, copies.__getitem__)
            report, written = made.report | found | {"files": names}, batch.digests()
            batch.write_text(root / REPORT, place.report_text(report, written))
            place.claim(names)  # The user may have saved an edit while it grew.
        place.note_source(source, written[root / VOLUME])
        checkpoints.discard(checkpoint)
    return report | {"folder": str(root)}


def _mesh_names(recipe: Recipe, is_supported: bool | None) -> list[str]:
    by_part = {"surface": [OBJ], "both": [STL, THREEMF, PRUSA_3MF]}
    part = "both" if recipe.form.two_materials or is_supported else recipe.form.part
    if not recipe.is_object:
        return []
    if recipe.form.is_cut:
        return [*CUTS, STL]
    return by_part.get(part) or [STL, *_for_parts_and_colours(recipe)]


def _for_parts_and_colours(recipe: Recipe) -> list[str]:
    """The files for what the user's model has, and an STL would lose."""
    if not (recipe.skin and recipe.skin.is_mesh) or recipe.skin.piece or recipe.model.grows_sheet:
        return []
    from tcaart.meshes.model_looks import keeps_own_colours
    from tcaart.spaces import skin_meshes

    model = skin_meshes.file_of(recipe.skin)[0]
    is_divided = any(len(faces) < len(model.faces) for faces in model.groups.values())
    has_parts = is_divided or skin_meshes.mesh_of(recipe.skin).has_parts
    if has_parts and recipe.form.pieces not in ("join", "largest"):
        return [THREEMF, PRUSA_3MF]
    return [THREEMF] * keeps_own_colours(model, recipe)


def _is_the_users_recipe(folder: RunFolder, source: sources.Source, recipe: Recipe) -> bool:
    """Whether the source is this run, and its recipe.toml holds the user's own words."""
    path = folder.root / RECIPE
    if not (folder.has_source(source) and path.exists()) or folder.owns(RECIPE):
        return False
    with collected_warnings():
        written = sources.load(path)
    if not inputs.are_alike(written, recipe):
        raise InputError(
            f"This would overwrite your recipe, {path}. Make the change in that file, "
            "or choose another folder with -o."
        )
    return True
