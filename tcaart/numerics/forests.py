"""Disjoint sets inside kernels, as an array of each member's parent."""

from tcaart.machine import jit
from tcaart.numerics.arrays import Array


@jit.inline
def root_of(parents: Array, member: int) -> int:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member
