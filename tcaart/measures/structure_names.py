"""Naming a structure, from its strongest waves and the way that its lesser phase winds.

Only angles, ratios and ranks are used, so a name does not change with a shift, a swap of axes, the
field's sign, the resolution or the number of cells in the box.
"""

import dataclasses
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from tcaart.measures.pattern import Pattern, Phase
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.spectrum import PEAK

CRYSTALS = (
    *("lamellar", "hexagonal", "perforated-lamellar", "double-gyroid", "single-gyroid"),
    *("single-diamond", "fddd", "bcc", "fcc", "schwarz-p"),
)
NAMES = (*CRYSTALS, "droplets", "tubes", "sheets", "network", "uniform")

_BAND = 2.3  # times the strongest wave's frequency: above it lie only harmonics and noise
_CUT = 0.35  # deviations from the mean, at which the lesser phase is taken
_MOST_MIRRORED = 1 << 21  # cells


def _family(*hkl: int) -> list[tuple[int, ...]]:
    """A wave and its images in the cube, without their opposites."""
    signed = itertools.product(itertools.permutations(hkl), itertools.product((1, -1), repeat=3))
    images = {tuple(np.multiply(order, signs).tolist()) for order, signs in signed}
    return sorted(image for image in images if image > (0, 0, 0))


@dataclass(frozen=True)
class _Lattice:
    waves: list[tuple[int, ...]]
    names: dict[int, str]
    """By the directions in which the lesser phase wraps."""

    share: float = 0.6
    """The least of the band's variance that they hold."""

    def matches(self, waves: Array, power: Array) -> bool:
        """The strongest waves are about equal, stand clear of the rest, and have these angles."""
        count = len(self.waves)
        if len(power) < count or power[count - 1] < 0.35 * power[0]:
            return False
        if len(power) > count and power[count] > 0.72 * power[count - 1]:
            return False
        ours, theirs = _signature(waves[:count]), _signature(np.array(self.waves))
        return bool(np.abs(ours - theirs).max() < 0.13)


_LATTICES = [
    _Lattice([(2, -1, -1), (-1, 2, -1), (-1, -1, 2)], {1: "hexagonal"}),
    # These are a box's three longest waves, which any smooth noise favours.
    _Lattice(_family(1, 0, 0), {3: "schwarz-p"}, share=0.85),
    _Lattice(_family(1, 1, 1), {3: "single-diamond", 0: "fcc"}),
    _Lattice([(2, 1, 1), (1, 2, 1), (2, 1, -1), (1, 2, -1)], {3: "fddd"}),
    _Lattice(_family(1, 1, 0), {3: "single-gyroid", 0: "bcc"}),
    _Lattice(_family(1, 1, 1) + _family(2, 0, 0), {0: "fcc"}),
    _Lattice(_family(2, 1, 1), {3: "double-gyroid"}),
]


def _signature(waves: Array) -> Array:
    """The waves' relative lengths and the cosines between them, each in order."""
    lengths = np.linalg.norm(waves, axis=1)
    cosines = np.abs(waves @ waves.T) / np.outer(lengths, lengths)
    return np.r_[np.sort(lengths) / lengths.mean(), np.sort(cosines, axis=None)]


def name(pattern: Pattern) -> tuple[str, dict[str, Any]]:
    """The structure's name, and the evidence for it."""
    field, values = pattern.field, pattern.values
    if values.min() == values.max():
        return "uniform", {"reason": "the field has one value"}
    crystal = None
    evidence: dict[str, Any] = {}
    if pattern.periodic:
        crystal, evidence = _crystal(pattern)
    elif pattern.within is None and field.size <= _MOST_MIRRORED:
        # With its mirror images, a walled box is a torus. A domain is not, and has no lattice.
        mirrored = np.pad(field, [(0, n) for n in field.shape], "symmetric")
        crystal, evidence = _crystal(Pattern(mirrored))
    if crystal:
        return crystal, evidence
    if not values.min() <= pattern.level < values.max():
        pattern = dataclasses.replace(pattern, level=values.mean())
    kind, more = _morphology(pattern.lesser)
    return kind, evidence | more


def _crystal(pattern: Pattern) -> tuple[str | None, dict[str, Any]]:
    field, spectrum = pattern.field, pattern.spectrum
    hkl, power = spectrum.peaks(PEAK)
    if not len(power):
        return None, {}
    waves = np.pad(hkl[:20] / field.shape, [(0, 0), (0, 3 - field.ndim)])
    band = spectrum.frequency <= _BAND * np.linalg.norm(waves[0])
    # White noise adds the same to every wave, and most waves of a crystal hold nothing else.
    floor = np.median(spectrum.power[band]) * np.count_nonzero(band) / np.log(2)
    total = float(spectrum.power[band].sum())
    shares = np.cumsum(power) / (total - min(floor, 0.3 * total))
    lattice = next((lattice for lattice in _LATTICES if lattice.matches(waves, power)), None)
    count = len(lattice.waves) if lattice else 1
    evidence: dict[str, Any] = {
        "waves": hkl[:count].tolist(),
        "share": round(min(float(shares[count - 1]), 1), 3),
    }
    layered = not lattice and shares[0] > 0.5 and shares[:12][-1] > 0.9
    if not layered and not (lattice and shares[count - 1] > lattice.share):
        return None, evidence

    smooth = fft.irfftn(fft.rfftn(field - field.mean()) * band, field.shape)
    smooth /= smooth.std() * (1 if np.mean(smooth * smooth * smooth) >= 0 else -1)
    lesser = smooth > _CUT
    # A plane stands for the same pattern drawn out along a third axis.
    wraps = topology.winding(lesser).usual + 3 - field.ndim
    euler = topology.euler(lesser)
    evidence |= {"wraps": wraps - 3 + field.ndim, "euler": euler}
    found = lattice.names.get(wraps) if lattice else None
    if layered and wraps == 2:
        in_line = np.linalg.norm(np.cross(waves, waves[0]), axis=1) < 1e-9
        # Holes are about as far apart as the layers are.
        lengths = np.linalg.norm(waves[~in_line][:2], axis=1) / np.linalg.norm(waves[0])
        holed = euler < 0 and field.ndim == 3 and (np.abs(lengths - 1) < 0.3).all()
        if holed and _locked(hkl[:20][~in_line], hkl[0]):
            found = "perforated-lamellar"
        elif (euler == 0 or field.ndim == 1) and power[:20][in_line].sum() > 0.9 * power.sum():
            found = "lamellar"
    reason = f"{evidence['share']:.0%} of the variance is in {count} wave{'s' * (count > 1)}"
    return found, evidence | {"reason": f"{reason}, and {_winds(evidence['wraps'])}"}


def _locked(others: Array, layers: Array) -> bool:
    """Whether the strongest other waves pair up into the layers' own, as holes make them do."""
    both = np.concatenate([others, -others])
    pairs = ((both[:, None] + both) == layers).all(axis=2).any(axis=1).reshape(2, -1).any(axis=0)
    return 2 <= len(others) <= 14 and bool(pairs[:4].all())


def _morphology(phase: Phase) -> tuple[str, dict[str, Any]]:
    """What a pattern with no lattice is made of."""
    lesser, winding, euler = phase.cells, phase.winding, phase.euler
    is_network = winding.usual == lesser.ndim > 1
    kind = "network" if is_network else ("droplets", "tubes", "sheets")[winding.usual]
    # A slab is too thin for wrapping across it to mean much, and a piece may branch unwrapped.
    is_slab = 4 * min(lesser.shape) < max(lesser.shape)
    if euler < -2 * winding.pieces and (winding.usual < 2 or is_slab):
        kind = "network"
    elif kind == "droplets" and lesser.ndim > 1 and _elongation(lesser, winding.pieces) > 1.2:
        kind = "tubes"
    reason = f"it has no crystal order, and {_winds(winding.usual)}"
    return kind, {"wraps": winding.usual, "euler": euler, "reason": reason}


def _elongation(solid: Mask, pieces: int) -> float:
    """The pieces' cell faces, over those of as many equal balls or discs."""
    faces = sum(np.count_nonzero(solid != np.roll(solid, 1, axis)) for axis in range(solid.ndim))
    each = np.count_nonzero(solid) / pieces
    ball, disc = 6 * np.pi * (3 * each / 4 / np.pi) ** (2 / 3), 8 * (each / np.pi) ** 0.5
    return float(faces / (pieces * (ball if solid.ndim == 3 else disc)))


def _winds(directions: int) -> str:
    side = "the side that takes less room"
    if not directions:
        return f"{side} does not run right across"
    return f"{side} runs right across in {directions} direction{'s' * (directions != 1)}"
