"""A sweep's folder and its results. sweep.json there says which sweep it holds."""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from tcaart.jobs import ledger
from tcaart.jobs.output_folder import OutputFolder
from tcaart.jobs.sweeps.journal import Journal
from tcaart.jobs.sweeps.plan import Plan
from tcaart.jobs.sweeps.runs import Entry
from tcaart.recipe import inputs, writing
from tcaart.recipe.recipe import FORMAT as RECIPE_FORMAT
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.version import __version__

FORMAT = 2
RESULTS = ("results.csv", "sheet.png", "map.png", "map.svg", "map.csv", "index.html")

_DESCRIPTION = "sweep.json"
_RESULTS_OF_0_2 = ("results.csv", "sheet.png", "map.png", "index.html", "found.toml")
_OURS = re.compile(
    r"runs/[0-9]+\.(toml|webp)|pages/[0-9]+\.html|assets/(style\.css|copy\.js|[a-z]+\.png)"
)
_COPY = re.compile(r'"inputs/[a-z0-9-]*-([0-9a-f]{8})[0-9a-f]*\.[a-z0-9-]+"')


class SweepFolder(OutputFolder):
    def __init__(self, root: files.PathLike, plan: Plan, read: Iterable[Path]) -> None:
        """`read` are the input files that its runs are known to read."""
        super().__init__(root, "sweep")
        self.journal, self.digits = self.root / "journal.jsonl", len(str(plan.size))
        if self.read_json(_DESCRIPTION).get("format") == 1:  # It goes on as it began.
            plan = replace(plan, tables=plan.tables | {"format": 1})
        self.plan, self.copies = plan, inputs.names_of_copies(read)
        self.inputs = set(self.copies)
        text = json.dumps({"format": FORMAT, "tcaart": __version__} | asdict(plan), default=str)
        for path, name in self.copies.items():
            text = text.replace(json.dumps(str(path)), json.dumps(name))
        self.description = json.loads(text) | {"inputs": sorted(self.copies.values())}

    def recorded(self) -> ledger.Digests:
        if not os.path.lexists(self.root / _DESCRIPTION):
            return self.ledger.read()
        stored = self.read_json(_DESCRIPTION)
        if isinstance(version := stored.get("format"), int) and version > FORMAT:
            raise InputError(f"The sweep in {self.root} needs a newer tcaart. Upgrade.")
        if _identity(stored) != _identity(self.description):
            raise InputError(
                f"{self.root} holds another sweep, described in its {_DESCRIPTION}. "
                "Choose another folder with -o, or delete this one."
            )
        return super().recorded()

    def known_without_digests(self) -> Iterable[str]:
        found = self._in("runs", "pages", "assets")
        return [*_RESULTS_OF_0_2, *(name for name in found if not name.endswith(".js"))]

    def begin(self, finds: bool) -> None:
        self.claim([*RESULTS, *["found.toml"] * finds, *self._in("pages", "assets")])
        if not os.path.lexists(self.root / _DESCRIPTION):
            self.claim([self.journal.name, *self._in("runs")])
            inputs.still_to_copy(self.copies, self.root)
            self.write(_DESCRIPTION, json.dumps(self.description, indent=1) + "\n")
        self._keep(self.copies)

    def claim_runs(self, is_done: Callable[[int], bool]) -> None:
        """The files of a run that is done are not written again, and may have been edited."""
        self.claim(name for name in self._in("runs") if not is_done(int(Path(name).stem) - 1))

    def _in(self, *folders: str) -> list[str]:
        """The files there whose names a sweep might write."""
        found = (f"{top}/{path.name}" for top in folders for path in (self.root / top).glob("*"))
        return list(filter(_OURS.fullmatch, found))

    def rename(self, path: Path) -> str:
        """Where an input file's copy lies, from the folder."""
        if path not in self.copies:
            self.copies[path] = inputs.name_of_copy(path)
            self._keep({path: self.copies[path]})
        return self.copies[path]

    def run_file(self, index: int, suffix: str) -> str:
        return f"runs/{index + 1:0{self.digits}}{suffix}"

    def write_recipe(self, name: str, recipe: Recipe) -> None:
        up = "../" * name.count("/")
        self.write(name, writing.text(recipe, lambda path: up + self.rename(path)))

    def _keep(self, copies: inputs.Copies) -> None:
        with files.Batch() as batch:
            inputs.copy(copies, self.root, batch)


@dataclass(frozen=True)
class Results:
    """The first `count` runs of a plan, which are all done. It iterates over their entries."""

    folder: SweepFolder
    plan: Plan
    journal: Journal
    count: int
    title: str

    def __iter__(self) -> Iterator[Entry]:
        return map(self.journal.__getitem__, range(self.count))


def _identity(sweep: dict[str, Any]) -> tuple[str, list[str]]:
    """What makes two sweeps one. A file counts by its contents, and tcaart's version not at all."""
    if isinstance(tables := sweep.get("tables"), dict):
        tables = {"format": 1 if sweep.get("format") == 1 else RECIPE_FORMAT} | tables
    asked = json.dumps([tables, sweep.get("changes"), sweep.get("axes")], sort_keys=True)
    return _COPY.sub(r"\1", asked), sorted(set(_COPY.findall(json.dumps(sweep.get("inputs")))))
