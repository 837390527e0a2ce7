"""The area that a skin's pattern may take: `skin.only` less `skin.keep`, or the safe default."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry import poisson_disk
from tcaart.geometry.functional_faces import FunctionalFaces
from tcaart.geometry.smooth_faces import Sites
from tcaart.numerics.arrays import Array, Mask
from tcaart.recipe.selections import SkinRegion
from tcaart.recipe.skin import Skin
from tcaart.runtime import threads
from tcaart.runtime.errors import InputError
from tcaart.spaces.selecting import Test, predicate_of
from tcaart.spaces.skin_geometry import SkinGeometry, geometry_of

_SITES_A_SQUARE = 16  # of one wavelength
_FEWEST_SITES, _MOST_SITES = 20_000, 1_000_000
_BAND = 0.9  # wavelengths, which is past the reach of any model
_MOST = 0.8  # of the area: if more is chosen, all is covered
_TRIES, _MOST_TRIES = 5, 4_000_000  # for each protected place, and in all


def _test_of(geometry: SkinGeometry, region: SkinRegion, path: str) -> Test:
    whole = predicate_of(geometry, region.whole, path)
    taken_out = [predicate_of(geometry, each, f"{path}.without") for each in region.without or ()]

    def test(sites: Sites) -> Mask:
        found = np.array(whole(sites))
        for other in taken_out:
            if found.any():
                found[found] = ~other(sites.only(found))
        return found

    return test


def passed_over(functional: FunctionalFaces | None, region: SkinRegion) -> Test | None:
    """In `skin.only`, a brush or a comparison passes over a bore, and the latter over an inside."""
    if functional and (region.near or region.along):
        return functional.fits
    return functional.holds if functional and region.region and not region.name else None


class ChosenArea:
    def __init__(self, skin: Skin) -> None:
        self.skin, self.geometry = skin, geometry_of(skin)
        self.only = [_test_of(self.geometry, each, "skin.only") for each in skin.only or ()]
        self.keep = [_test_of(self.geometry, each, "skin.keep") for each in skin.keep or ()]
        self.takes_all = any(each.is_everything for each in skin.only or ())
        functional = None if self.takes_all else self.geometry.functional
        has_any = functional and (functional.may_fit | functional.inside).any()
        self.functional = functional if has_any else None

    @property
    def is_everything(self) -> bool:
        return not self.keep and (self.takes_all or not (self.only or self.functional))

    def holds(self, sites: Sites) -> Mask:
        found = np.full(len(sites.faces), not self.only)
        if self.functional and not self.only:
            found &= ~self.functional.holds(sites)
        for region, test in zip(self.skin.only or (), self.only, strict=True):
            spared = passed_over(self.functional, region)
            found |= test(sites) & ~spared(sites) if spared else test(sites)
        for test in self.keep:
            found &= ~test(sites)
        return found

    def left_alone(self) -> dict[str, int]:
        """How many functional faces of each kind get no pattern."""
        if not self.functional:
            return {}
        return self.functional.counts(~self.holds(self.geometry.faces.probes))

    def protected(self, spacing: float) -> Array:
        """As `Surface.protected`."""
        if not self.keep and not (self.functional and self.functional.may_fit.any()):
            return np.empty((0, 3), np.float32)
        faces = self.geometry.faces
        among = self.functional.may_fit if self.functional and not self.keep else None
        area = faces.areas.sum() if among is None else faces.areas[among].sum()
        sites = faces.scattered(min(int(_TRIES * area / spacing**2) + 1, _MOST_TRIES), among)
        found = np.zeros(len(sites.faces), bool)
        if self.functional:
            found = self.functional.fits(sites)
            found[found] = ~self.holds(sites.only(found))
        for test in self.keep:
            found |= test(sites)
        places, _, normals = (each.astype(np.float32) for each in sites.only(found))
        order = np.random.default_rng(0).permutation(len(places))
        return places[poisson_disk.thinned(places, normals, np.full(len(places), spacing), order)]

    def with_band(
        self, shortest: float, longest: float
    ) -> tuple[float, Callable[[Array, Array], Mask] | None]:
        """For these wavelengths: the share of the model that needs points, and a test for it.

        The test takes places and their normals. It is None if all of the model gets points.
        """
        if self.is_everything:
            return 1, None
        faces = self.geometry.faces
        area = faces.areas.sum()
        count = int(np.clip(_SITES_A_SQUARE * area / shortest**2, _FEWEST_SITES, _MOST_SITES))
        sites = faces.scattered(count)
        if not (chosen := self.holds(sites)).any():
            raise self.nothing_left()
        if chosen.mean() > _MOST or self.skin.is_flat:  # A flat skin's points give its outline.
            return 1, None
        reach = max(_BAND * longest, 3 * (area / count) ** 0.5)
        turn = 0.51 * reach  # The other face of a wall is then out of reach.
        tree = cKDTree(np.hstack([sites.places, turn * sites.normals])[chosen])

        def is_near(places: Array, normals: Array) -> Mask:
            wanted, workers = np.hstack([places, turn * normals]), threads.count()
            return (
                tree.query(wanted, eps=0.2, distance_upper_bound=reach, workers=workers)[0] < reach
            )

        some = sites.only(np.arange(0, count, count // 5000))
        return float(max(is_near(some.places, some.normals).mean(), chosen.mean())), is_near

    def nothing_left(self) -> InputError:
        if self.keep:
            return InputError(
                "skin.keep leaves nothing for the pattern"
                + (" in skin.only" if self.only else "")
                + ". Keep less."
            )
        if self.only:
            return InputError(
                "skin.only is hidden, or far smaller than skin.wavelength. Choose a larger region."
            )
        return InputError(
            'The model is all bores, threads or mating faces. Set skin.only = "all" for those.'
        )
