"""The sweep: check it, do the runs that are left, and write what they gave."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from tcaart.jobs.sweeps import (
    checking,
    contact_sheet,
    journal,
    occurrence,
    page,
    pools,
    runs,
    structure_map,
    table,
    varying,
)
from tcaart.jobs.sweeps.folder import RESULTS, Results, SweepFolder
from tcaart.jobs.sweeps.plan import Plan
from tcaart.jobs.sweeps.runs import Entry, RunTask
from tcaart.recipe import inputs, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files, progress
from tcaart.runtime.errors import InputError, suggest
from tcaart.simulation import sources

_MOST_WITHOUT_YES = 100_000


def sweep(
    source: sources.Source,
    vary: varying.Vary = (),
    folder: files.PathLike | None = None,
    overrides: Overrides | None = None,
    *,
    seeds: Iterable[int] | str | None = None,
    find: str | None = None,
    scheduler: str | None = None,
    pictures: bool = True,
    yes: bool = False,
    announce: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    """Grow a source for every combination of values, such as `{"ri": "2:6:5", "ro": [7, 8]}`.

    Fills a folder, by default out/NAME-sweep, or continues the same sweep there. `announce` is
    told the size and the estimated time before the first run. Returns the report.
    """
    if find is not None:
        from tcaart.measures.structure_names import NAMES

        if find not in NAMES:
            raise InputError(f"No structure is called {find}. {suggest(find, NAMES)}")
    plan = Plan.of(source, vary, seeds, overrides)
    example, read = checking.check(plan)
    name = sources.name_of(example if sources.file_of(source) is None else source)
    root = Path("out", f"{name}-sweep") if folder is None else folder
    with SweepFolder(root, plan, read) as output, pools.opened(scheduler) as pool:
        plan = output.plan
        if plan.size > _MOST_WITHOUT_YES and not yes:
            size = checking.forecast(plan, plan.size, pool.workers, pictures)
            raise InputError(f"This sweep has {size}. Add --yes to run it, or vary less.")
        output.begin(finds=bool(find))
        with journal.opened(output.journal, plan.size) as done:
            work = _Work(plan, output, done, find, pictures)
            if announce:
                announce(checking.forecast(plan, work.left, pool.workers, pictures))
            work.finish(pool)
            results = Results(output, plan, done, work.reached, example.title.strip() or name)
            found, written = work.save_match(), _write(results, example, pictures)
            statuses = Counter(run["status"] for run in results)
            structures = Counter(runs.label(run) for run in results if run["status"] == "ok")
    return {
        "folder": str(output.root),
        "size": plan.size,
        "runs": results.count,
        "statuses": dict(statuses.most_common()),
        "structures": dict(structures.most_common()),
        "found": found,
        "files": written + ["found.toml"] * bool(found),
    }


def _write(results: Results, example: Recipe, pictures: bool) -> list[str]:
    """Returns the names of the files."""
    progress.report("writing")
    written = [name for name in RESULTS if pictures or name != "sheet.png"]
    table.write(results, example)
    if pictures:
        contact_sheet.write(results)
    counted = occurrence.count(results)
    occurrence.write_table(results, counted)
    structure_map.write(results, counted)
    page.write(results, written)
    return written


class _Work:
    """Hands out the runs that are left, in order, and records each as it ends."""

    def __init__(
        self, plan: Plan, folder: SweepFolder, done: journal.Journal, find: str | None, draw: bool
    ) -> None:
        self.plan, self.folder, self.done, self.find, self.draw = plan, folder, done, find, draw
        self.reached = 0
        """Every run before this one is done, or is with a worker."""

        self.end, self.has_match = plan.size, False
        """No run from this one on is wanted."""

        self.left = plan.size
        for index in range(len(done.places)):
            if self._is_done(run := done.get(index)):
                self.left -= 1
                self._stop_if_match(index, run)
        folder.claim_runs(lambda i: not 0 <= i < plan.size or self._is_done(done.get(i)))

    def finish(self, pool: pools.Pool) -> None:
        progress.report("runs", self.plan.size - self.left, self.plan.size)
        waiting: set[int] = set()
        with closing(pool.each(self._tasks(waiting))) as results:
            for task, run in results:
                self._record(task["index"], run)
                waiting.remove(task["index"])
                # Tasks go out in order, so a match is the first once all before it are back.
                if self.has_match and self.reached >= self.end <= min(waiting, default=self.end):
                    break
        self.reached = self.end

    def save_match(self) -> dict[str, Any] | None:
        path = self.folder.root / "found.toml"
        if not self.has_match:
            if self.find:  # An earlier search may have left one.
                self.folder.remove([path.name])
            return None
        self.folder.write_recipe(path.name, self.plan.recipe(self.end - 1))
        return {"run": self.end, "values": self.plan.values(self.end - 1), "recipe": str(path)}

    def _tasks(self, waiting: set[int]) -> Iterator[RunTask]:
        while (index := self.reached) < self.end:
            self.reached += 1
            if self._is_done(self.done.get(index)):
                continue
            try:
                recipe = self.plan.recipe(index)
            except InputError as error:
                self._record(index, runs.entry("invalid", str(error)))
                continue
            self.folder.write_recipe(self.folder.run_file(index, ".toml"), recipe)
            waiting.add(index)
            copies = {path: self.folder.rename(path) for path in inputs.files_of(recipe)}
            yield {
                "index": index,
                "recipe": writing.tables(recipe, self.folder.rename),
                "inputs": [name for _, name in inputs.with_side_files(copies)],
                "folder": str(self.folder.root.resolve()),
                "draw": self.draw,
            }

    def _record(self, index: int, run: Entry) -> None:
        if picture := run.pop("picture", None):
            self.folder.write(self.folder.run_file(index, ".webp"), picture)
        self.done.add(index, run | {"drawn": self.draw})
        self._stop_if_match(index, run)
        self.left -= 1
        progress.report("runs", self.plan.size - self.left, self.plan.size)

    def _stop_if_match(self, index: int, run: Entry | None) -> None:
        if self.find and run and run["measures"].get("structure") == self.find:
            self.end, self.has_match = min(self.end, index + 1), True

    def _is_done(self, run: Entry | None) -> bool:
        """A run is done again if its worker failed, or if it now needs a picture."""
        if run is None or run["status"] == "failed":
            return False
        return run["status"] != "ok" or not self.draw or bool(run.get("drawn"))
