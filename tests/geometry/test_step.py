"""STEP files, which OpenCascade writes here too."""

import re
from pathlib import Path

import numpy as np
import pytest
import trimesh

from tcaart import cli
from tcaart.geometry import mesh_files
from tcaart.geometry.readers import step

pytest.importorskip("OCP", reason="the step extra is not installed")

from OCP import BRepPrimAPI, XCAFDoc
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.gp import gp_Ax1, gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Interface import Interface_Static
from OCP.Quantity import Quantity_Color, Quantity_TOC_sRGB
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location

ORANGE, BLUE = (1, 0.5, 0), (0, 0.25, 1)


@pytest.fixture(scope="module")
def assembly(tmp_path_factory):
    """In inches: a plate with a bore of 8 mm and one blue face, two placed cones, and a ball."""
    document = TDocStd_Document(TCollection_ExtendedString("XCAF"))
    shapes = XCAFDoc.XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    colours = XCAFDoc.XCAFDoc_DocumentTool.ColorTool_s(document.Main())

    def named(label, name):
        TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
        return label

    def paint(label, colour):
        colours.SetColor(
            label, Quantity_Color(*colour, Quantity_TOC_sRGB), XCAFDoc.XCAFDoc_ColorSurf
        )

    def place(label, x, angle=0):
        move = gp_Trsf()
        move.SetRotation(gp_Ax1(gp_Pnt(), gp_Dir(1, 0, 0)), angle)
        move.SetTranslationPart(gp_Vec(x, 0, 0))
        shapes.AddComponent(top, label, TopLoc_Location(move))

    bore = BRepPrimAPI.BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(15, 10, -1), gp_Dir(0, 0, 1)), 4, 20)
    box = BRepPrimAPI.BRepPrimAPI_MakeBox(30, 20, 10).Shape()
    solid = BRepAlgoAPI_Cut(box, bore.Shape()).Shape()
    top, plate = named(shapes.NewShape(), "whole"), named(shapes.AddShape(solid, False), "plåte")
    paint(plate, ORANGE)
    paint(shapes.AddSubShape(plate, TopExp_Explorer(solid, TopAbs_FACE).Current()), BLUE)
    cone = named(shapes.AddShape(BRepPrimAPI.BRepPrimAPI_MakeCone(3, 0, 12).Shape(), False), "pin")
    place(plate, 100)
    place(cone, 90)
    place(cone, 80, np.pi)
    place(shapes.AddShape(BRepPrimAPI.BRepPrimAPI_MakeSphere(2).Shape(), False), 70)
    shapes.UpdateAssemblies()
    writer, path = STEPCAFControl_Writer(), tmp_path_factory.mktemp("step") / "assembly.STP"
    Interface_Static.SetCVal_s("write.step.unit", "INCH")
    writer.Transfer(document)
    writer.Write(str(path))
    Interface_Static.SetCVal_s("write.step.unit", "MM")
    assert "'INCH'" in path.read_text(errors="replace")
    return path


def solid_of(mesh, name):
    solid = trimesh.Trimesh(mesh.vertices, mesh.faces[mesh.groups[name]], process=False)
    assert solid.is_volume
    return solid


def test_solids_are_closed_named_and_placed_in_millimetres(assembly):
    mesh = mesh_files.read_whole(assembly)
    assert solid_of(mesh, "plåte").bounds == pytest.approx(np.array([(100, 0, 0), (130, 20, 10)]))
    assert solid_of(mesh, "pin 1").center_mass == pytest.approx([90, 0, 3], abs=0.01)
    assert solid_of(mesh, "pin 2").center_mass == pytest.approx([80, 0, -3], abs=0.01)
    assert solid_of(mesh, "whole 1").volume == pytest.approx(32 / 3 * np.pi, rel=0.01)
    assert len(mesh.groups["whole"]) == len(mesh.faces)


def test_a_bore_keeps_its_radius(assembly):
    plate = solid_of(mesh_files.read_whole(assembly), "plåte")
    middles = plate.vertices[plate.edges].mean(axis=1)
    assert 3.995 < np.linalg.norm(middles[:, :2] - (115, 10), axis=1).min() < 4


def test_parts_and_faces_have_their_colours(assembly):
    mesh = mesh_files.read_whole(assembly)
    plate = mesh.groups["plåte"]
    on_end = np.isclose(mesh.vertices[mesh.faces[plate], 0], 100).all(axis=1)
    expected = np.where(on_end[:, None], BLUE, ORANGE)
    assert mesh.colours[plate, 0] == pytest.approx(expected, abs=1e-3)
    assert np.isnan(mesh.colours[mesh.groups["pin"]]).all()


def test_a_damaged_file_gets_one_message_and_nothing_else(assembly, capfd):
    text = assembly.read_bytes()
    for data, cause in (
        (b"solid cube", "is no STEP file"),
        (text[: len(text) // 2], "is cut short"),
        (re.sub(rb"#\d+ = ADVANCED_FACE[^;]*;", b"", text, count=1), "is damaged"),
    ):
        Path("a.step").write_bytes(data)
        assert cli.run(["grow", "lace", "--on", "a.step", "-o", "a.npz"]) == 2
        out, err = capfd.readouterr()
        assert not out and cause in err and len(err.splitlines()) == 1


def test_a_missing_extra_is_named(assembly, monkeypatch, refused):
    monkeypatch.setattr(step, "find_spec", lambda _: None)
    Path("a.step").write_bytes(assembly.read_bytes())
    assert "pip install '.[step]'" in refused("grow lace --on a.step -o a.npz")
