"""Disjoint sets inside kernels, as an array of each member's parent."""

from tcaart.numerics.arrays import Array
from tcaart.runtime import jit


@jit.inline
def root_of(parents: Array, member: int) -> int:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@jit.inline
def unite(parents: Array, member: int, other: int) -> None:
    """Join two members' sets, under the lesser root."""
    one, two = root_of(parents, member), root_of(parents, other)
    parents[max(one, two)] = min(one, two)


@jit.kernel
def join(pairs: Array, parents: Array) -> None:
    """Join the pairs' sets. Each member's parent is then the least member of its set."""
    for pair in range(len(pairs)):
        unite(parents, pairs[pair, 0], pairs[pair, 1])
    for member in range(len(parents)):
        parents[member] = parents[parents[member]]
