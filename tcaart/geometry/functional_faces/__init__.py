"""The faces that a part needs as they are: bores, threads, mating faces and a vessel's inside.

They are found by casting rays from probes, so they do not depend on how the mesh is triangulated.
Lengths are in millimetres.
"""

import numpy as np

from tcaart.geometry.functional_faces import bores, mating, probing, screw_threads, vessels
from tcaart.geometry.smooth_faces import Sites, SmoothFaces
from tcaart.numerics.arrays import Mask


class FunctionalFaces:
    """Its masks have a flag for each triangle."""

    def __init__(self, faces: SmoothFaces) -> None:
        self.faces, axes = faces, probing.likely_axes(faces)
        self.threads, inner_threads = screw_threads.find(faces, axes)
        others = ~self.threads[faces.probes.faces]
        walls, widths = bores.walls(faces, axes, others)
        inside = vessels.inside(faces, axes, walls, others)
        self.inside = probing.triangles_of(faces, inside) & ~self.threads
        walls &= ~inside & (faces.patch_means(inside) < 0.5)[faces.patches[faces.probes.faces]]
        self.bores = bores.whole(faces, walls, widths, inner_threads) & ~self.threads
        self.bores &= ~self.inside | probing.holding(faces, walls)
        self.inside &= ~self.bores
        self.mating, self.partly_mating = mating.find(faces, self.bores | self.threads)

    def fits(self, sites: Sites) -> Mask:
        """Whether each is on a bore, a thread or a mating face."""
        found = (self.bores | self.threads | self.mating)[sites.faces]
        if (unsure := self.partly_mating[sites.faces] & ~found).any():
            found[unsure] = mating.partners(self.faces, sites.only(unsure)) >= 0
        return found

    def holds(self, sites: Sites) -> Mask:
        return self.fits(sites) | self.inside[sites.faces]

    @property
    def may_fit(self) -> Mask:
        return self.bores | self.threads | self.mating | self.partly_mating

    def counts(self, plain: Mask) -> dict[str, int]:
        """How many of each kind there are, of those whose probes are mostly `plain`."""
        faces, own = self.faces, self.faces.probes.faces

        def among(probes: Mask, pieces: np.ndarray) -> set[int]:
            votes = faces.weights * np.where(plain, 1, -1) * probes
            return set(np.flatnonzero(np.bincount(pieces[own], votes) > 0).tolist())

        drilled = self.bores | self.threads
        if not (self.may_fit | self.inside).any():
            return {}
        pieces = faces.pieces(drilled)
        threads = among(self.threads[own], pieces)
        found = {
            "bores": among(self.bores[own], pieces) - threads,
            "threads": threads,
            "insides": among(self.inside[own], faces.shells),
            "mating_faces": among(self.fits(faces.probes) & ~drilled[own], faces.patches),
        }
        return {name: len(each) for name, each in found.items() if each}
