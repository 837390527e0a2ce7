"""A STEP file's solids as triangles, in their places. This imports OpenCascade, which is slow."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepGProp import BRepGProp
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.collections import Sequence_TDF_Label
from OCP.GProp import GProp_GProps
from OCP.IFSelect import IFSelect_RetDone
from OCP.Interface import Interface_Static
from OCP.Quantity import Quantity_Color, Quantity_TOC_sRGB
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE, TopAbs_REVERSED, TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS
from OCP.XCAFDoc import (
    XCAFDoc_ColorGen,
    XCAFDoc_ColorSurf,
    XCAFDoc_ColorTool,
    XCAFDoc_DocumentTool,
    XCAFDoc_ShapeTool,
)
from scipy.spatial import cKDTree

from tcaart.geometry.readers.mesh_file import (
    UNNAMED,
    MeshError,
    MeshFile,
    check_count,
    joined,
    told_apart,
)
from tcaart.geometry.triangle_mesh import transformed
from tcaart.numerics.arrays import Array

_SAG = 0.004  # mm between a triangle and the true surface, up to a part of _LARGE
_LARGE = 1000.0  # mm
_TURN = 0.25  # radians between neighbouring triangles, so that no curve passes for a sharp edge
_SAME = 1e-6  # mm between the copies of a vertex that two faces share
_SLIVER = 0.01  # mm²
_MADE_UP = re.compile(r"Open CASCADE STEP translator.*|SOLID|SHELL|COMPOUND|ASSEMBLY|NONE|=>.*")

Colour = tuple[float, float, float] | None
Shape = Any
Label = Any


def meshed(data: bytes) -> MeshFile:
    reader, document = STEPCAFControl_Reader(), TDocStd_Document(TCollection_ExtendedString("XCAF"))
    Interface_Static.SetIVal_s("read.stepcaf.subshapes.name", 1)
    if reader.ReadStream("model", io.BytesIO(data)) != IFSelect_RetDone:
        raise MeshError("is damaged")
    is_sound = not reader.Reader().Model().GlobalCheck(True).HasFailed()
    reader.Transfer(document)
    if reader.ExternFiles().Extent():
        raise MeshError("keeps its parts in other files", "Export the assembly as one STEP file.")
    tops, parts, names, triangles = Sequence_TDF_Label(), [], [], 0
    XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes(tops)
    for top in tops:
        for name, part in _placed(top, np.eye(4), (), None):
            parts.append(part)
            names.append([name])
            check_count(triangles := triangles + len(part.faces), len(parts))
    # Many files have faults that leave the shape alone.
    if not is_sound and not (parts and all(map(_is_closed, parts))):
        raise MeshError("is damaged")
    return joined(told_apart(parts, names))


def _placed(
    label: Label, move: Array, holders: tuple[str, ...], given: Colour
) -> Iterator[tuple[str, MeshFile]]:
    """Each solid under a label, with its name. A colour `given` to a copy outweighs the part's."""
    if XCAFDoc_ShapeTool.GetReferredShape_s(label, referred := TDF_Label()):
        move = move @ _matrix(XCAFDoc_ShapeTool.GetLocation_s(label))
        yield from _placed(referred, move, holders, given or _colour(label))
    elif XCAFDoc_ShapeTool.IsAssembly_s(label):
        XCAFDoc_ShapeTool.GetComponents_s(label, components := Sequence_TDF_Label())
        for component in components:
            yield from _placed(component, move, (_name(label), *holders), given or _colour(label))
    else:
        solids = list(_solids(label, given))
        for own, solid in solids:
            # A part of one solid is known by the part's name, and not as "Body1".
            order = (own, _name(label)) if len(solids) > 1 else (_name(label), own)
            name = next(filter(None, (*order, *holders)), UNNAMED)
            groups = dict.fromkeys(
                filter(None, (name, *order, *holders)), np.arange(len(solid.faces))
            )
            way = -1 if np.linalg.det(move) < 0 else 1
            points = transformed(solid.vertices, move)
            yield name, replace(solid, vertices=points, faces=solid.faces[:, ::way], groups=groups)


def _solids(label: Label, given: Colour) -> Iterator[tuple[str, MeshFile]]:
    """Those of one part. The faces that belong to none count as one more."""
    shape, box = XCAFDoc_ShapeTool.GetShape_s(label), Bnd_Box()
    if not any(True for _ in _within(shape, TopAbs_FACE)):
        return
    BRepBndLib.AddOptimal_s(shape, box, False)
    BRepMesh_IncrementalMesh(shape, _SAG * max(box.SquareExtent() ** 0.5 / _LARGE, 1), False, _TURN)
    XCAFDoc_ShapeTool.GetSubShapes_s(label, inner := Sequence_TDF_Label())
    labelled = [(XCAFDoc_ShapeTool.GetShape_s(each), each) for each in inner]
    # From compounds down to faces, so that the smallest thing's colour is the last.
    labelled.sort(key=lambda pair: pair[0].ShapeType().value)
    names = {hash(own): _name(each) for own, each in labelled}
    colours = {
        hash(face): colour
        for own, each in labelled
        if (colour := _colour(each))
        for face in _within(own, TopAbs_FACE)
    }
    bodies = [(s, _within(s, TopAbs_FACE)) for s in _within(shape, TopAbs_SOLID)]
    for body, faces in (*bodies, (shape, _within(shape, TopAbs_FACE, TopAbs_SOLID))):
        painted = (_face(f, given or colours.get(hash(f)) or _colour(label)) for f in faces)
        if meshes := list(filter(None, painted)):
            yield names.get(hash(body), ""), _welded(joined(meshes))


def _within(shape: Shape, *kind_and_unless_in: Any) -> Iterator[Shape]:
    explorer = TopExp_Explorer(shape, *kind_and_unless_in)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def _face(face: Shape, colour: Colour) -> MeshFile | None:
    mesh = BRep_Tool.Triangulation_s(TopoDS.Face(face), place := TopLoc_Location())
    if mesh is None or not mesh.NbTriangles():
        BRepGProp.SurfaceProperties_s(face, measured := GProp_GProps())
        if abs(measured.Mass()) > _SLIVER:
            raise MeshError("has a face that cannot be meshed", "Export it as a 3MF or an STL.")
        return None
    points = np.array([mesh.Node(n + 1).Coord() for n in range(mesh.NbNodes())])
    faces = np.array([mesh.Triangle(n + 1).Get() for n in range(mesh.NbTriangles())]) - 1
    move = _matrix(place)
    is_reversed = (face.Orientation() == TopAbs_REVERSED) != (np.linalg.det(move) < 0)
    return MeshFile(
        transformed(points, move),
        faces[:, ::-1] if is_reversed else faces,
        colours=np.full((len(faces), 3, 3), colour, np.float32) if colour else None,
    )


def _welded(mesh: MeshFile) -> MeshFile:
    """Each face was meshed alone. At a pole or a cone's tip, some triangles then have no area."""
    firsts = np.arange(len(mesh.vertices))
    pairs = cKDTree(mesh.vertices).query_pairs(_SAME, output_type="ndarray")
    np.minimum.at(firsts, pairs[:, 1], pairs[:, 0])
    faces = firsts[mesh.faces]
    return replace(mesh, faces=faces).with_only((faces != np.roll(faces, 1, axis=1)).all(axis=1))


def _is_closed(mesh: MeshFile) -> bool:
    tails, heads, count = mesh.faces, np.roll(mesh.faces, 1, axis=1), len(mesh.vertices)
    return np.array_equal(
        np.sort(tails * count + heads, None), np.sort(heads * count + tails, None)
    )


def _matrix(place: Any) -> Array:
    move = place.Transformation()
    return np.array([*([move.Value(r, c) for c in (1, 2, 3, 4)] for r in (1, 2, 3)), [0, 0, 0, 1]])


def _name(label: Label) -> str:
    name = TDataStd_Name()
    if not (label.IsAttribute(name.GetID_s()) and label.FindAttribute(name.GetID_s(), name)):
        return ""
    text = str(name.Get().ToExtString()).strip()
    return "" if _MADE_UP.fullmatch(text) else text


def _colour(label: Label) -> Colour:
    for kind in (XCAFDoc_ColorSurf, XCAFDoc_ColorGen):
        if XCAFDoc_ColorTool.GetColor_s(label, kind, colour := Quantity_Color()):
            return colour.Values(Quantity_TOC_sRGB)
    return None
