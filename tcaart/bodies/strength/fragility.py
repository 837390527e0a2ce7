"""Where a firm grip would break a solid, and under what force."""

import itertools
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from tcaart.bodies.body import Solid
from tcaart.bodies.strength import grips
from tcaart.bodies.strength.beams import beams_of
from tcaart.bodies.strength.network import Network, network_of
from tcaart.numerics.arrays import Array, Mask
from tcaart.recipe.form import Form
from tcaart.recipe.processes import strength_of
from tcaart.recipe.units import rounded_down

FIRM_GRIP = 10.0  # newtons
_DOUBTFUL = 2 * FIRM_GRIP  # After a batch of grips that breaks it with less, another is tried.
_MOST_BATCHES = 8
_SHED = 0.1  # of the force: the neighbours of a strut that carries less take it over
_MUCH_LARGER = 1.5
_MOST_LISTED = 50


@dataclass(frozen=True, eq=False)
class Fragility:
    grip: float | None
    """The least newtons that break a part off. A lump with no struts has none."""
    places: Array
    """Those that a firm grip breaks, the worst first, in millimetres from the first sample."""
    volume: float
    """The mm³ that break off at the weakest place."""

    network: Network
    limits: Array
    """The least newtons that break each of its struts."""


_known: WeakKeyDictionary[Solid, dict[float, Fragility]] = WeakKeyDictionary()


def fragile_places(solid: Solid, form: Form) -> Fragility:
    """In the form's material. It is worked out once for each solid."""
    strength = strength_of(form.material or form.making.material, form.process)
    known = _known.setdefault(solid, {})
    if strength not in known:
        known[strength] = _fragility_of(network_of(solid), strength)
    return known[strength]


def facts(solid: Solid, origin: Array, form: Form) -> dict[str, Any]:
    """For the report. `origin` is where the solid's first sample lies in its mesh."""
    found = fragile_places(solid, form)
    return {
        "grip": found.grip and rounded_down(found.grip),
        "fragile": len(found.places),
        "fragile_at": (np.round(found.places[:_MOST_LISTED] + origin, 1) + 0.0).tolist(),
        "fragile_volume": round(found.volume, 1),
    }


def _fragility_of(net: Network, strength: float) -> Fragility:
    peaks, worst = np.zeros(len(net.ends)), None
    if len(net.ends):
        beams, matters = beams_of(net), ~_is_bypassed(net)
        for pressed in itertools.islice(grips.pressed_chunks(beams), _MOST_BATCHES):
            stress, carried = beams.stresses(grips.loads_of(net, pressed))
            stress[cdist(net.middles, net.centres[pressed]) < grips.fingertip(net)] = 0
            counted = np.where((carried > _SHED) & matters[:, None], stress, 0)
            if counted.max() > peaks.max():
                case = counted.max(axis=0).argmax()
                worst = stress[:, case], pressed[case]
            np.maximum(peaks, counted.max(axis=1), out=peaks)
            if counted.max() * _DOUBTFUL < strength:
                break
    limits = np.divide(strength, peaks, out=np.full_like(peaks, np.inf), where=peaks > 0)
    if worst is None:
        return Fragility(None, np.empty((0, 3)), 0.0, net, limits)
    return Fragility(
        float(limits.min()), _places(net, limits), _broken_off(net, *worst), net, limits
    )


def _is_bypassed(net: Network) -> Mask:
    """Whether two much larger struts join each one's chunks too. Its crack would part nothing."""
    graph = net.graph(net.areas)
    graph = (graph + graph.T).tocsr()
    detours = graph[net.ends[:, 0]].minimum(graph[net.ends[:, 1]])
    return detours.max(axis=1).toarray().ravel() > _MUCH_LARGER * net.areas


def _places(net: Network, limits: Array) -> Array:
    """The weakest strut of each connected run of fragile ones."""
    weak = np.flatnonzero(limits < FIRM_GRIP)
    weak = weak[np.argsort(limits[weak], kind="stable")]
    graph = net.graph(1.0 * (limits < FIRM_GRIP))
    graph.eliminate_zeros()
    runs = csgraph.connected_components(graph, False)[1][net.ends[weak, 0]]
    return net.middles[weak[np.sort(np.unique(runs, return_index=True)[1])]]


def _broken_off(net: Network, stress: Array, pressed: int) -> float:
    """The smaller side, when struts break in the order of their stress until the piece parts."""
    tree = csgraph.minimum_spanning_tree(net.graph(stress + 1e-12))
    tree = sparse.csr_array(tree + tree.T)  # Older SciPy gives a matrix, whose * differs.
    order, parents = csgraph.breadth_first_order(tree, pressed)
    beyond = net.volumes.copy()
    for chunk in order[:0:-1]:
        beyond[parents[chunk]] += beyond[chunk]
    rest, total = order[1:], beyond[pressed]
    smaller = np.minimum(beyond[rest], total - beyond[rest])
    is_held = beyond[rest] >= min(total / 4, beyond[rest].max())
    return float(smaller[(tree[rest, parents[rest]] * is_held).argmax()])
