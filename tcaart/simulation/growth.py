"""Growing a recipe to its end."""

from tcaart.recipe import inputs
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.runtime.progress import Callback
from tcaart.simulation import sources
from tcaart.simulation.checkpoints import Checkpoint
from tcaart.simulation.loop import Simulation
from tcaart.simulation.steppers.stepper import stepper_of
from tcaart.simulation.volume import UNFINISHED, Volume, growth_differences


def grow(
    recipe: Recipe,
    *,
    resume: Volume | None = None,
    checkpoint: files.PathLike | None = None,
    threads: int | None = None,
    progress: Callback | None = None,
) -> Volume:
    """Grow a recipe's pattern. One that dies or fills the box is returned like any other.

    With `resume`, continue that volume to the recipe's total. With `checkpoint`, save to that
    .npz every few seconds, and continue from it if it is there. Either way the result is that
    of an unbroken run of its recipe, which may gain the `run.coarsening` of a continued skin.
    """
    if not isinstance(recipe, Recipe):
        raise InputError("grow takes a Recipe. Make one with tcaart.load.")
    if resume is not None and not isinstance(resume, Volume):
        raise InputError("resume takes a Volume. Open a saved one with tcaart.load_volume.")
    if resume:
        resume.check_continues_to(recipe)
        if resume.stopped != UNFINISHED and not growth_differences(resume.recipe, recipe):
            return resume.with_recipe(recipe)
        can_begin = all(path.is_file() for path in inputs.files_of(recipe))
        if can_begin and stepper_of(recipe).is_better_begun_again(resume, recipe):
            resume = None
        elif can_begin:
            recipe = stepper_of(recipe).continued(resume, recipe)
    saver = Checkpoint(files.as_path(checkpoint), recipe) if checkpoint else None
    resume = (saver and saver.find()) or resume
    source = resume.with_recipe(recipe) if resume else recipe
    return Simulation(source, threads=threads, progress=progress)._run_out(saver)


def load_volume(source: sources.Source, overrides: Overrides | None = None) -> Volume:
    """The volume of a source. A saved one is read, and continued if its run is made longer."""
    return grow(sources.load(source, overrides), resume=sources.saved_volume(source))
