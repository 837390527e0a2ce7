import math
from pathlib import Path

import ezdxf
import numpy as np
import pytest
import shapely
import trimesh
from ezdxf.addons import r12writer

import tcaart
from tcaart.geometry import drawings
from tcaart.recipe.skin import Skin
from tcaart.runtime.errors import InputError, collected_warnings
from tcaart.spaces import skin_meshes
from tcaart.spaces.surface import Surface

CORNERS = [(0, 0), (60, 0), (60, 40), (0, 40)]
SIDES = list(zip(CORNERS, CORNERS[1:] + CORNERS[:1], strict=True))
MM = 'width="80mm" height="50mm" viewBox="0 0 80 50"'
CUT = 'fill="none" stroke="red" stroke-width="0.1"'
RECT, HOLE = '<rect width="60" height="40"/>', '<circle cx="10" cy="32" r="1.5"/>'


def disc(x, y, radius):
    return shapely.Point(x, y).buffer(radius, quad_segs=512)


PLATE = shapely.box(0, 0, 60, 40)
PANEL = PLATE - disc(10, 8, 1.5)


def read(name, **keys):
    """The skin's mesh as polygons, and the warnings."""
    skin = Skin(shape=str(Path(name).absolute()), **keys)
    with collected_warnings() as said:
        skin_meshes.warn_of_unit_and_up(skin)
        mesh = skin_meshes.mesh_of(skin).mesh
    return shapely.union_all(shapely.polygons(mesh.vertices[mesh.faces, :2].astype(float))), said


def assert_is(shape, expected, within=drawings.DEVIATION):
    for one, other in ((shape, expected), (expected, shape)):
        assert other.boundary.buffer(within).covers(one.boundary)
    assert shape.area == pytest.approx(expected.area, abs=within * expected.length)


def saved(draw, units=4, version="R2010", **options):
    document = ezdxf.new(version, units=units)
    draw(document.modelspace())
    document.saveas("a.dxf", **options)
    return "a.dxf"


def drawn(body, page=MM):
    Path("a.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f"{page}>{body}</svg>"
    )
    return "a.svg"


def plate(space):
    space.add_lwpolyline(CORNERS, close=True)


def panel(space):
    plate(space)
    space.add_circle((10, 8), 1.5)


def loose_and_doubled(space):
    for start, end in [*SIDES, SIDES[0][::-1], ((20, 40), (30, 40))]:
        space.add_line(start, end)
    space.add_arc((10, 8), 1.5, 20, 200)
    space.add_arc((10, 8), 1.5, 200, 20)
    space.add_circle((10, 8), 1.5)


def overlapping(space):
    for start, end in [*SIDES[1:], ((0, 0), (40, 0)), ((30, 0), (60, 0))]:
        space.add_line(start, end)
    space.add_ellipse((10, 8), (0, 1.5), 1)


def mirrored(space):
    space.add_polyline2d(CORNERS, close=True)
    under = {"extrusion": (0, 0, -1)}
    space.add_lwpolyline([(-8.5, 8, 1), (-11.5, 8, 0)], "xyb", dxfattribs=under)
    space.add_arc((-10, 8), 1.5, 180, 360, dxfattribs=under)


def rational_spline(space):
    plate(space)
    ways = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    weights, knots = [1, 0.5**0.5] * 4 + [1], [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]
    space.add_rational_spline(np.multiply(ways, 1.5) + np.array([10, 8]), weights, 2, knots)


def hatched(space):
    paths = space.add_hatch().paths
    paths.add_polyline_path(CORNERS)
    edges = paths.add_edge_path()
    edges.add_arc((10, 8), 1.5, 0, 90, ccw=False)
    edges.add_ellipse((10, 8), (1.5, 0), 1, 90, 360)


def inserted(space):
    plate(space)
    space.doc.blocks.new("Öse", base_point=(1, 1)).add_ellipse((2, 1), (1, 0), 0.5)
    space.doc.blocks.new("b").add_blockref("Öse", (0, 0), {"xscale": -1.5, "yscale": 3})
    space.add_blockref("b", (10, 9.5), {"rotation": 90})


def annotated(space):
    panel(space)
    space.doc.layers.add("Maße").off()
    space.doc.layers.add("frozen").freeze()
    space.doc.blocks.new("b").add_circle((0, 0), 4)
    for layer in ("Maße", "frozen", "Defpoints"):
        space.add_circle((30, 20), 5, {"layer": layer})
        space.add_blockref("b", (45, 20), {"layer": layer})
    space.add_text("Panel")
    space.add_linear_dim((0, -9), (0, 0), (60, 0)).render()


@pytest.mark.parametrize(
    "draw",
    [panel, loose_and_doubled, overlapping, mirrored, rational_spline, hatched, inserted],
)
def test_a_dxf_is_exact_however_it_is_drawn(draw):
    shape, said = read(saved(draw))
    assert_is(shape, PANEL)
    assert set(CORNERS) <= set(shape.exterior.coords) and not said


@pytest.mark.parametrize(("version", "form"), [("R2000", "asc"), ("R2018", "bin")])
def test_hidden_layers_and_annotations_are_left_out(version, form):
    shape, said = read(saved(annotated, version=version, fmt=form))
    assert_is(shape, PANEL)
    assert not said


def test_nesting_gives_islands_and_an_array_of_small_holes_stays():
    def draw(space):
        plate(space)
        space.add_circle((30, 20), 9)
        space.add_circle((30, 20), 4)
        space.doc.blocks.new("b").add_circle((0, 0), 0.1)
        space.add_blockref("b", (3, 3)).grid((1, 3), (0, 5))

    holes = shapely.union_all([disc(30, 20, 9), *(disc(x, 3, 0.1) for x in (3, 8, 13))])
    assert_is(read(saved(draw))[0], (PLATE - holes) | disc(30, 20, 4))


def with_gap(gap, has_hole=True):
    def draw(space):
        for start, end in [*SIDES[:3], ((0, 40), (0, gap))]:
            space.add_line(start, end)
        if has_hole:
            space.add_circle((10, 8), 1.5)

    return saved(draw)


def test_a_small_gap_is_closed_and_a_wide_one_is_placed():
    assert_is(read(with_gap(0.03))[0], PANEL, 0.031)
    for has_hole in (True, False):
        with pytest.raises(InputError, match=r"gap of 0.5 mm at \(0, 0(.5)?\)"):
            read(with_gap(0.5, has_hole))


def test_centre_lines_are_warned_of():
    def draw(space):
        loose_and_doubled(space)
        space.add_line((-5, 8), (65, 8))
        space.add_line((10, -5), (10, 45))

    shape, (warning,) = read(saved(draw))
    assert_is(shape, PANEL)
    assert "2 in all" in warning and "(-5, 8)" in warning


@pytest.mark.parametrize(
    ("units", "length", "doubt"),
    [(1, 1524, None), (5, 600, None), (0, 60, None), (6, 60, "metres"), (9, 1.524, "wrong unit")],
)
def test_the_unit_of_a_dxf(units, length, doubt):
    def draw(space):
        panel(space)
        space.doc.header["$MEASUREMENT"] = 1

    shape, said = read(saved(draw, units))
    assert_is(shape, shapely.transform(PANEL, lambda at: at * length / 60))
    assert [doubt in each for each in said] == [True] * bool(doubt)


def test_a_dxf_with_no_header_is_in_millimetres():
    with r12writer("a.dxf") as file:
        file.add_polyline_2d([(0, 0), (6, 0), (6, 4)], closed=True)
    shape, (warning,) = read("a.dxf")
    assert shape.bounds == (0, 0, 6, 4) and "inches: 152.4 mm" in warning


def test_an_enlarged_drawing_keeps_its_deviation():
    shape, _ = read(saved(lambda space: space.add_circle((0, 0), 5)), size=400)
    assert_is(shape, disc(200, 200, 200))


def multiplied(space):
    space.doc.blocks.new("0").add_circle((0, 0), 1)
    for level in range(1, 10):
        block = space.doc.blocks.new(str(level))
        for x in range(10):
            block.add_blockref(str(level - 1), (x, 0))
    space.add_blockref("9", (0, 0))


def within_itself(space):
    space.doc.blocks.new("b").add_blockref("b", (1, 0))
    space.add_blockref("b", (0, 0))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (multiplied, "over 50,000 entities"),
        (within_itself, "damaged"),
        (lambda space: space.add_circle((0, 0), 1e12), "500,000 points"),
        (lambda space: space.add_circle((0, math.nan), 1), "damaged"),
        (lambda space: space.add_text("a"), "no closed outline"),
        (lambda space: space.add_3dface(CORNERS), "3DFACE"),
    ],
)
def test_a_dxf_that_gives_no_shape_is_refused(draw, message):
    with pytest.raises(InputError, match=message):
        read(saved(draw))


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_a_dxf_that_is_cut_short_is_refused(form):
    data = Path(saved(panel, fmt=form)).read_bytes()
    for length in (3, 200, data.rindex(b"CIRCLE")):
        Path("a.dxf").write_bytes(data[:length])
        with pytest.raises(InputError, match="damaged"):
            read("a.dxf")


@pytest.mark.parametrize(
    "body",
    [
        f"<g {CUT}>{RECT}{HOLE}{HOLE}</g>",
        f'<rect width="80" height="50" fill="#fff"/><g class="a">{RECT}{HOLE}</g>'
        "<style>.a{fill:#fff;stroke:#000;stroke-width:.2}</style>",
        f'<g {CUT}><path d="M0 0H60V40"/><line x2="0" y2="40"/><path d="M0 40H60"/>'
        '<path d="M8.5 32a1.5 1.5 0 0 0 3 0a1.5 1.5 0 0 0 -3 0z"/></g>',
        f'<defs><ellipse id="e" rx="3" ry="1"/></defs><g {CUT}>{RECT}'
        '<use xlink:href="#e" transform="translate(10 32) rotate(30) scale(-.5 1.5)"/></g>',
        f'<symbol id="s" viewBox="-1 -1 2 2"><circle r="1"/></symbol><g {CUT}>{RECT}'
        '<use href="#s" x="8.5" y="30.5" width="3" height="3"/></g>',
        f'<g {CUT}>{RECT}{HOLE}</g><g style="display:none">{RECT}<image href="no.png"/></g>'
        f'<g opacity="0"><circle r="9" opacity="1"/></g><g visibility="hidden">{RECT}</g>'
        f"<marker>{RECT}</marker>",
        f'{RECT}<g fill="white">{HOLE}</g>',
        '<path fill="navy" fill-rule="evenodd" '
        'd="M0 0H60V40H0Z M8.5 32a1.5 1.5 0 0 1 3 0a1.5 1.5 0 0 1 -3 0z"/>',
    ],
)
def test_an_svg_of_cut_lines_or_plain_fills_is_exact(body):
    shape, said = read(drawn(body))
    assert_is(shape, PANEL)
    assert set(CORNERS) <= set(shape.exterior.coords) and not said


def test_a_bezier_curve_is_within_the_deviation():
    x = np.linspace(0, 60, 2001)
    arch = shapely.Polygon(np.column_stack([x, x * (60 - x) / 30]))
    for curve in ("Q30 -20 60 40", "C20 0 40 0 60 40"):
        assert_is(read(drawn(f'<path {CUT} d="M0 40{curve}Z"/>'))[0], arch)


@pytest.mark.parametrize(
    "page", ['viewBox="0 0 480 480"', 'width="480px" viewBox="0 0 480 96"', ""]
)
def test_cut_lines_in_pixels_are_96_to_the_inch(page):
    name = drawn(f'<rect {CUT} width="384" height="96"/><text>A</text>', page)
    shape, said = read(name)
    assert shape.bounds == pytest.approx((0, 0, 101.6, 25.4)) and drawings.has_size(Path(name))
    assert "text" in said[0] and "96 px" in said[1]


@pytest.mark.parametrize(
    ("body", "area"),
    [
        ('<circle cx="25" cy="25" r="20" fill="none" stroke="#000" stroke-width="4"/>', 502.7),
        ('<rect x="5" y="5" width="30" height="30" stroke="#000" stroke-width="4"/>', 34**2),
        (
            '<clipPath id="c"><rect width="30" height="50"/></clipPath>'
            f'<g clip-path="url(#c)">{RECT}</g>',
            1200,
        ),
    ],
)
def test_what_is_more_than_plain_fills_is_traced(body, area):
    assert read(drawn(body))[0].area == pytest.approx(area, rel=0.01)
    assert drawings.read(Path("a.svg")).shape is None


def test_uses_that_multiply_are_refused():
    levels = "".join(f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 10 + "</g>" for n in range(9))
    with pytest.raises(InputError, match="over 20,000 elements"):
        read(drawn(f'<g {CUT}><g id="g0">{RECT}</g>{levels}</g>'))


def test_a_volume_that_grew_on_a_traced_svg_keeps_that_mesh(monkeypatch):
    name = drawn('<path d="M5 5H65L30 41Z"/>')
    skin = Skin(shape=str(Path(name).absolute()), wavelength=12)
    with monkeypatch.context() as patch:
        patch.setattr(drawings, "read", lambda *_: drawings.Drawing(None, has_size=True))
        old = Surface.on(skin, 4)
    skin_meshes._read.cache_clear()
    opened = Surface.opened(skin, old.arrays(), old.derived())
    assert len(skin_meshes.mesh_of(skin).mesh.faces) == 1
    assert np.array_equal(opened.mesh.mesh.vertices, old.mesh.mesh.vertices)


def test_a_stripped_dxf_has_the_same_shape_and_no_notes():
    with Path("b.dxf").open("wb") as file:
        drawings.write_stripped(Path(saved(annotated, units=5)), file)
    assert_is(read("b.dxf")[0], read("a.dxf")[0], 1e-4)
    assert "Panel" not in Path("b.dxf").read_text()


def test_a_dxf_may_have_padded_lines():
    text = Path(saved(panel)).read_text()
    Path("a.dxf").write_bytes(text.replace("\n", "  \r\n").encode("utf-8-sig"))
    assert_is(read("a.dxf")[0], PANEL)


def test_a_hole_finer_than_the_points_has_its_margin():
    def draw(space):
        plate(space)
        space.add_circle((30, 20), 0.2)

    surface = Surface.on(Skin(shape=str(Path(saved(draw)).absolute()), margin=3, wavelength=8), 6)
    distances = np.linalg.norm(surface.cloud.points - (30, 20, 0), axis=1)
    assert 3.19 < distances[surface.patterned].min() < 4


def test_lace_keeps_the_edge_and_a_screw_hole():
    keys = {"skin.shape": saved(panel), "run.steps": 30}
    tcaart.export(tcaart.load_volume("lace", keys), "a.stl")
    mesh = trimesh.load_mesh("a.stl")
    corners = mesh.triangles[mesh.face_normals[:, 2] > 0.01, :, :2] - mesh.bounds[0, :2]
    lace = shapely.union_all(shapely.polygons(corners))
    holes = [shapely.Polygon(ring) for ring in lace.interiors]
    screw = min(holes, key=shapely.Point(10, 8).distance)
    assert_is(shapely.Polygon(lace.exterior), PLATE)
    assert_is(screw, disc(10, 8, 1.5))
    assert len(holes) > 5 and min(screw.distance(h) for h in holes if h is not screw) > 1
