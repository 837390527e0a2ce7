"""A skin as an object: lace, a relief or an inlay; and a flat skin as a planar pattern."""
