"""Reports, for people to read: in plain words, with a researcher's figures only where wanted."""

import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from tcaart.cli import console
from tcaart.recipe.selections import left_alone_in_words

Report = dict[str, Any]
Rows = Iterator[tuple[str, str]]

_IN_SPACE = {
    "network": "a branching network",
    "lamellar": "parallel sheets",
    "perforated-lamellar": "parallel sheets with holes",
    "hexagonal": "parallel rods, packed like a honeycomb",
    "double-gyroid": "a double gyroid (two interlocking networks)",
    "single-gyroid": "a single gyroid (one regular network)",
    "single-diamond": "a regular network, linked like diamond",
    "fddd": "a regular network (Fddd)",
    "schwarz-p": "a cubic network (Schwarz P)",
    "bcc": "droplets on a body-centred cubic lattice",
    "fcc": "droplets on a face-centred cubic lattice",
}
_ON_A_SURFACE = {
    "network": "a net",
    "droplets": "spots",
    "tubes": "stripes",
    "lamellar": "parallel stripes",
    "hexagonal": "spots, packed like a honeycomb",
}
# A structure is named for the side that takes less room, which may be the empty one.
_HOLLOW = {"droplets": "bubbles in a solid", "tubes": "tunnels in a solid"}
_ENDINGS = {
    "died": "then nothing was left alive",
    "filled": "then everything was alive",
    "stable": "then it had settled",
    "finished": "then it had filled its room",
    "limit": "then it had as many vertices as it may",
    "jammed": "then it jammed",
    "fixed point": "then it no longer changed",
    "two-step cycle": "then it only flipped between two states",
}
_REPAIRS = {
    "crumbs_dropped": ("loose crumb removed", "loose crumbs removed"),
    "struts": ("strut added", "struts added"),
    "cavities_filled": ("sealed hollow filled", "sealed hollows filled"),
    "strengthened": ("fragile place thickened", "fragile places thickened"),
}
_UNREADY = ("with supports", "no")
_MM_AN_INCH = 25.4


def show(report: Report, as_json: bool, figures: bool = False, picture: Path | None = None) -> None:
    """`figures` adds the solver and the measures. `picture` is a still that was just written."""
    show_rows(report, as_json, _rows(report, figures, picture))


def show_gallery(report: Report, as_json: bool) -> None:
    for failure in report["failed"]:
        console.complain(f"{failure['name']}: {failure['error']}")
    counts = [counted(len(report["made"]), "piece") + " made"]
    counts += [f"{len(report[key]):,} {key}" for key in ("unchanged", "failed") if report[key]]
    show_rows(report, as_json, [("Gallery", ", ".join(counts)), ("Open", report["index"])])


def show_sweep(report: Report, as_json: bool, find: str | None) -> None:
    statuses, structures = (
        ", ".join(f"{count:,} {name}" for name, count in report[key].items())
        for key in ("statuses", "structures")
    )
    rows = {"Runs": f"{report['runs']:,} of {report['size']:,}: {statuses}"}
    rows["Structures"] = structures
    if found := report["found"]:
        values = ", ".join(f"{key} = {value}" for key, value in found["values"].items())
        rows["Found"] = f"{find} in run {found['run']} ({values}): {found['recipe']}"
    elif find:
        rows["Not found"] = f"No run gave {find}."
    rows["Wrote"] = f"{', '.join(report['files'])} in {report['folder']}"
    show_rows(report, as_json, rows.items(), width=12)


def show_phases(report: Report, as_json: bool) -> None:
    rows = [("Lowest", f"in energy, at gamma = {report['along']:g}:")]
    rows += [
        ("", "{structure:<21}beta {from:g} to {to:g}".format(**row)) for row in report["order"]
    ]
    show_rows(report, as_json, [*rows, _files(report)])


def show_presets() -> None:
    from tcaart.recipe.presets import grouped, names

    width = max(map(len, names())) + 2
    for index, (group, members) in enumerate(grouped().items()):
        console.show("\n" * bool(index) + group.capitalize())
        for preset in members:
            gist = " ".join(preset["about"].split()).partition(". ")[0].rstrip(".")
            console.show(f"  {preset['name']:<{width}}{gist}.")


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def show_rows(
    report: Report, as_json: bool, rows: Iterable[tuple[str, str]], width: int = 10
) -> None:
    if as_json:
        console.show_json(report)
        return
    for label, text in rows:
        if text:
            console.show(f"{label:<{width}}{console.printable(text)}")


def _header_of(picture: Path) -> Report:
    """A PNG's or a JPEG's pixels, DPI and recipe's tags. The report holds none of them."""
    from PIL.JpegImagePlugin import JpegImageFile
    from PIL.PngImagePlugin import PngImageFile

    from tcaart.recipe.png import KEYWORD

    # Image.open would refuse the largest pictures, though no pixel is decoded here.
    reader = PngImageFile if picture.suffix.lower() == ".png" else JpegImageFile
    try:
        with reader(picture) as image:
            tags = tomllib.loads(image.info.get(KEYWORD, "")).get("tags", ())
            return {"pixels": image.size, "dpi": image.info.get("dpi", (0, 0))[0], "tags": tags}
    except (OSError, SyntaxError, ValueError):
        return {}


def _rows(report: Report, figures: bool, picture_file: Path | None) -> Rows:
    picture = _header_of(picture_file) if picture_file else {}
    if "published" in picture.get("tags", ()) and "dt" in report and len(report["shape"]) == 3:
        figures = True  # A paper's structure is made to be compared with the paper.
    if "model" in report:
        yield "Grown", _growth(report, figures)
    if left := report.get("left_alone"):
        things = left_alone_in_words(left)
        is_pierced = "insides" in left and "holes" in report.get("mesh", ())
        but = " but where holes go through the wall" * is_pierced
        yield "Kept", f'{things}, with no pattern{but}; skin.only = "all" patterns everything'
    if "cell" in report:
        seed = (
            f", and the starting cube {report['seed_size']} cells" if "seed_size" in report else ""
        )
        length = f"grid.length = {report['length']:g}"
        yield "Scale", f"to suit the diffusion, a cell is {report['cell']:g} wide ({length}){seed}"
    if report.get("structure") == "coral":
        yield from _branches(report, figures)
    elif "expansion" in report and "tips" in report:
        yield from _folds(report, figures)
    elif "fill" in report and (figures or "mesh" in report or _is_ring(report)):
        yield "Pattern", _pattern(report)
        yield from _measures(report) if figures else ()
    if "modes" in report or "wavelength_mm" in report:
        yield from _stability(report)
    if mesh := report.get("mesh"):
        yield from _search(report["printable"]) if "printable" in report else ()
        yield from _mesh(mesh)
        if "printable" not in report and mesh.get("prints", {}).get("filament") in _UNREADY:
            yield "Next", "add --printable to mend it for filament"
    elif picture:
        yield "Picture", _picture(report, picture)
    if texture := report.get("texture"):
        yield "Textures", _texture(texture)
    if "files" in report:
        yield _files(report)


def _texture(texture: Report) -> str:
    pixels = "{} × {} pixels".format(*texture["pixels"])
    if "triangles" in texture:
        return f"{pixels}, on the model's {texture['triangles']:,} triangles"
    size = "{:.4g} × {:.4g} mm".format(*texture["size"])
    return f"{pixels}, for a tile of {size} with a relief of {texture['depth']:g} mm"


def _files(report: Report) -> tuple[str, str]:
    folder, names = f"{report['folder']}: " if "folder" in report else "", report["files"]
    return "Wrote", folder + (f"{names[0]} to {names[-1]}" if len(names) > 9 else ", ".join(names))


def _is_ring(report: Report) -> bool:
    return len(report["shape"]) == 1 and "points" not in report


def _growth(report: Report, figures: bool) -> str:
    title = f"{report['title']}: " if report["title"] else ""
    grid = " × ".join(map(str, report["shape"]))
    places = f"{report['points']:,} points" if "points" in report else f"{grid} cells"
    steps = counted(report["steps"], "step")
    if figures and "dt" in report:
        steps += f" of {report['dt']:.3g} to t = {report['time']:g}"
        steps += f", {report['solver']} solver" if "solver" in report else ""
    ending = f"; {_ENDINGS[report['stopped']]}" if report["stopped"] in _ENDINGS else ""
    return f"{title}{report['model']} model on {places}, seed {report['seed']}, {steps}{ending}"


def _pattern(report: Report) -> str:
    name, on_skin = str(report["structure"]), "points" in report
    if name == "uniform":
        return "none: it is the same everywhere"
    if _is_ring(report):
        words = counted(report["components"], "crest")
    elif on_skin and name == "network":
        words = f"a net with {_holes(report)}"
    elif on_skin or len(report["shape"]) == 2:
        words = _ON_A_SURFACE.get(name, name)
    else:
        words = (_IN_SPACE | _HOLLOW if report["fill"] > 0.5 else _IN_SPACE).get(name, name)
    if not report["wavelength"]:
        return words
    wavelength = report["wavelength"] * _scale(report)
    return f"{words}, repeating about every {wavelength:.1f} {'mm' if on_skin else 'cells'}"


def _folds(report: Report, figures: bool) -> Rows:
    gap = report["least_gap"]
    apart = f", and no gap narrower than {gap:.1f} mm as it grew" if gap else ""
    yield (
        "Form",
        f"{report['expansion']:.3g} times its first area, {counted(report['tips'], 'tip')}{apart}",
    )
    if figures:
        facts = [f"area {report['area']:,.0f} mm²"]
        facts += [f"rim {report['rim']:,.0f} mm"] if report["rim"] else []
        facts += [f"folds from {report['fold_width']:g} mm wide"] if report["fold_width"] else []
        yield "Measures", ", ".join(facts)


def _branches(report: Report, figures: bool) -> Rows:
    gap = report["least_gap"]
    apart = f", and no gap narrower than {gap:.1f} cells" if gap else ""
    yield "Form", f"{counted(report['tips'], 'tip')}{apart}"
    if figures:
        parts = counted(report["components"], "component")
        yield (
            "Measures",
            f"fill {report['fill']:.1%}, {parts}, area {report['area'] or 0:,.0f} cells²",
        )


def _holes(report: Report) -> str:
    """Lace has those of its mesh, since slim parts stay whole and repairs close others."""
    if (holes := (report.get("mesh") or {}).get("holes")) is None:
        return counted(report["holes"], "hole")
    return f"about {counted(holes, 'hole')}" if holes else "no open holes"


def _scale(report: Report) -> float:
    """From a skin as it grew to the finished object."""
    return float((report.get("mesh") or {}).get("scaled", 1))


def _measures(report: Report) -> Rows:
    name = report["structure"]
    if name in ("tubes", "droplets") and len(report["shape"]) < 3:  # The names are those of space.
        name = f"{_ON_A_SURFACE[name]} ({name} in the report)"
    yield "Structure", f"{name}: {report['evidence']['reason']}"
    facts = [f"fill {report['fill']:.1%}", counted(report["components"], "component")]
    if "euler" in report:
        meaning = ("pieces", "pieces - holes", "pieces - tunnels + cavities")
        facts.append(f"Euler number {report['euler']} ({meaning[len(report['shape']) - 1]})")
    elif report["structure"] == "network" and report["holes"]:
        size, spread = report["hole_size"] * _scale(report), report["hole_spread"]
        facts.append(f"holes about {size:.1f} mm across, whose areas vary by {spread:.0%}")
    yield "Measures", ", ".join(facts)
    if report.get("area"):
        curvatures = (
            f"mean {report['mean_curvature']:.3g}, Gaussian {report['gaussian_curvature']:.3g}"
        )
        yield "Surface", f"area {report['area']:,.0f} cells², curvature: {curvatures}"
    if (share := report.get("three_dimensionality")) is not None:
        yield "Slab", f"{share:.0%} of the variance is across its thickness"
    if (excess := report.get("lyapunov_excess")) is not None:
        yield "Energy", f"{excess:.4g} per unit volume, relative to the uniform state"
    if report.get("bragg") and "dt" in report:
        counts = f"{counted(report['peaks'], 'Bragg peak')}, {report['strong_peaks']} strong"
        peaks = ", ".join(f"{_hkl(peak)} {peak['intensity']:.4g}" for peak in report["bragg"][:4])
        yield "Spectrum", f"{counts}; intensities {peaks}"


def _picture(report: Report, picture: Report) -> str:
    pixels = "{:,} × {:,} pixels".format(*picture["pixels"])
    if _is_ring(report):
        return f"{pixels}: the ring runs across, and time downwards"
    if not (dpi := picture["dpi"]):
        return pixels
    width, height = (round(side * _MM_AN_INCH / dpi, 1) for side in picture["pixels"])
    return f"{pixels}, which print as {width:g} × {height:g} mm at {dpi:.0f} DPI"


def _search(search: Report) -> Rows:
    for key, value in search["changes"].items():
        yield "Changed", f"{key} = {str(value).lower()} {search['reasons'][key]}"
    if not search["passed"]:
        best = f" The best of {search['tries']} tries was kept." * (search["tries"] > 1)
        yield "Failed", f"--printable cannot mend what the warnings below say.{best}"
    elif not search["changes"]:
        yield "Changed", "nothing, since it passes as it is"


def _mesh(mesh: Report) -> Rows:
    size = " × ".join(f"{round(side, 2):g}" for side in mesh["size"])
    triangles = counted(mesh["triangles"], "triangle")
    if "valid" not in mesh:
        yield "Mesh", f"an open surface, {size} mm, {triangles}"
        return
    parts = counted(mesh["bodies"], "piece")
    parts += f" with {counted(mesh['cavities'], 'sealed hollow')}" if mesh["cavities"] else ""
    weight = f"{mesh['weight']:.4g} g in {mesh['material']}"
    yield "Object", f"{size} mm, {parts}, {mesh['volume'] / 1e3:.4g} cm³, {weight}"
    resampled = "" if mesh.get("exact", True) else "; resampled, so not exact"
    yield (
        "Mesh",
        f"{'valid and watertight' if mesh['valid'] else 'NOT VALID'}, {triangles}{resampled}",
    )
    repairs = [counted(mesh[key], *words) for key, words in _REPAIRS.items() if mesh.get(key)]
    if "overhang_changed" in mesh:
        repairs.append(f"{mesh['overhang_changed']:.1%} of it reshaped to support itself")
    if repairs:
        yield "Repairs", ", ".join(repairs)
    yield "Verdict", mesh["verdict"]
    for warning in mesh["warnings"]:
        yield "Warning", warning
    if "cut_length" in mesh:
        yield from _cuts(mesh)
        return
    yield "Supports", _supports(mesh)
    yield "Walls", f"{mesh['thin']:.1%} of it is thinner than {mesh['thin_limit']:g} mm"
    yield "Strength", _strength(mesh)
    if "bulb" in mesh:
        yield "Bulb", f"the shade keeps {mesh['bulb_gap']:g} mm from its {mesh['bulb']} bulb"
    if "shrinkage" in mesh:
        yield "Casting", f"the mesh is larger, to allow for shrinking by {mesh['shrinkage']:g}%"
    if "cast" in mesh["prints"]:
        return
    yield "Overhang", _overhang(mesh)
    yield "Bed", f"{mesh['bed_contact']:,.0f} mm² of it lies flat on the print bed"


def _cuts(mesh: Report) -> Rows:
    holes = f"{counted(mesh['holes'], 'hole')}, the smallest {mesh['smallest_hole']:g} mm across"
    yield "Holes", f"{holes}; {mesh['open']:.0%} of it is open"
    yield "Bridges", f"the narrowest is {mesh['bridge']:g} mm wide"
    kerf = (
        f"moved for a kerf of {mesh['kerf']:g} mm" if mesh["kerf"] else "with no kerf allowed for"
    )
    yield "Cuts", f"{mesh['cut_length'] / 1e3:.3g} m in all, {kerf}"


def _strength(mesh: Report) -> str:
    if mesh["fragile"] or not mesh["grip"]:
        return ""
    return "it should bear a firm grip anywhere; that is an estimate, and no rating for a load"


def _overhang(mesh: Report) -> str:
    facts = [f"{mesh['overhang']:.0%} of the surface"]
    if mesh["reach"]:
        facts.append(f"a layer sticks out up to {mesh['reach']:g} mm past the one below")
    if mesh["islands"]:
        facts.append(f"{counted(mesh['islands'], 'place starts', 'places start')} in mid-air")
    return "; ".join(facts)


def _supports(mesh: Report) -> str:
    facts = []
    if own := mesh.get("supports"):
        trunks, places = counted(own["trunks"], "trunk"), counted(own["contacts"], "place")
        facts.append(f"{trunks} of {own['volume'] / 1e3:.2g} cm³, to snap off at {places}")
    if up := mesh.get("way_up"):
        facts.append(f"with the model's {up} axis up, its shape would need none")
    return "; ".join(facts)


def _stability(report: Report) -> Rows:
    meanings = {"turing": "waves grow", "hopf": "it oscillates"}
    for state in report.get("steady_states", []):
        kinds = [
            f"{kind.title()}-unstable ({say})" for kind, say in meanings.items() if state[kind]
        ]
        verdict = " and ".join(kinds) or ("stable" if state["stable"] else "unstable to any push")
        verdict = "marginal: waves neither grow nor fade" if state["marginal"] else verdict
        values = ", ".join(f"{name} = {value:.5g}" for name, value in state["values"].items())
        yield "Steady", f"{values}: {verdict}"
        if state["k"]:
            wave = f"wavelength {state['wavelength']:.4g}"
            wave += f" ({state['wavelength_cells']:.1f} cells)" if "modes" in report else ""
            yield "Fastest", f"k = {state['k']:.4g}, {wave}, growth rate {state['growth']:.3g}"
    if "wavelength_mm" in report:
        yield "Skin", f"the fastest wave is scaled to {report['wavelength_mm']:g} mm"
        return
    if "ball" in report:
        yield "Kernel", f"{report['ball']} cells in the ball, and {report['shell']} in the shell"
        wave = report["wavelength"]
        yield "Fastest", f"wavelength {wave:.1f} cells" if wave else "the mean, so no pattern forms"
    fastest = ", ".join(map(_hkl, report["modes"][:8]))
    yield "Modes", f"{report['growing_modes']:,} grow in this box" + (fastest and f": {fastest}")


def _hkl(mode: Report) -> str:
    return f"[{' '.join(map(str, mode['hkl']))}]"
