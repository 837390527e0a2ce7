"""Hartley's transform of sixteen lines at once, generated for one length.

Each line has a lane of a vector. Its first eight lines are the real parts and its last eight the
imaginary parts of one FFT, in Stockham's order, which ends by separating them. So a butterfly only
ever swaps the two halves, which costs nothing where they are two registers.
"""

import cmath
import math
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir

from tcaart.numerics.arrays import Floats
from tcaart.runtime import llvm_functions, memory, simd
from tcaart.runtime.llvm_functions import ADDRESS, REAL, WHOLE

LINES = 16

_LANES = LINES // 2
_VECTOR, _HALF = ir.VectorType(REAL, LINES), ir.VectorType(REAL, _LANES)
_RADICES = (4, 5, 6, 8, 3, 7, 2, 10, 9, 11, 13)
_LONGEST = 1 << 13  # Beyond it, a block of lines leaves the cache.

Complex = Any


@lru_cache(maxsize=256)
def radices(length: int) -> tuple[int, ...] | None:
    """Of the fewest passes, and of those the narrowest. None if a prime factor is too large."""
    if length == 1:
        return ()
    ways = ((radix, radices(length // radix)) for radix in _RADICES if length % radix == 0)
    found = [(radix, *rest) for radix, rest in ways if rest is not None]
    # A wide butterfly costs more, as it spills registers.
    return min(found, key=lambda way: sum(1 + max(r - 5, 0) / 4 for r in way), default=None)


def suits(length: int) -> bool:
    return _LANES <= length <= _LONGEST and radices(length) is not None


class Lines:
    """The orthonormal transform, which is its own inverse.

    `code` takes the source, where in it the lines begin, and how far apart a line's values are;
    the same three for the target; and `table` and a `scratch`. The lines lie side by side. If they
    are `turned`, each is written as a run of its own, and it is the runs that lie so far apart.
    """

    def __init__(self, length: int, turned: bool) -> None:
        self.length = length
        turns = np.exp(-2j * np.pi * np.arange(length) / length)
        self.table: Floats = turns.astype(np.complex64).view(np.float32)
        self.code = _Writer(length, turned).finish()

    def scratch(self) -> Floats:
        return memory.aligned_zeros((2, self.length, LINES), np.float32)


lines_of = lru_cache(maxsize=32)(Lines)


class _Writer(llvm_functions.Function):
    def __init__(self, length: int, turned: bool) -> None:
        super().__init__(ADDRESS, WHOLE, WHOLE, ADDRESS, WHOLE, WHOLE, ADDRESS, ADDRESS)
        source, first, stride, target, place, pitch, self.table, scratch = self.arguments
        self.length, builder = length, self.builder
        spares = [(builder.gep(scratch, [WHOLE(i * length * LINES)]), WHOLE(LINES)) for i in (0, 1)]
        rows, done = (builder.gep(source, [first]), stride), 1
        for radix in radices(length) or ():
            self._pass(rows, spares[0], radix, done)
            rows, done, spares = spares[0], done * radix, spares[::-1]
        result = builder.gep(target, [place]), pitch
        self._separate(rows, spares[0] if turned else result)
        if turned:
            self._turn(spares[0], result)

    def _pass(self, source: Any, target: Any, radix: int, done: int) -> None:
        builder, left = self.builder, self.length // (done * radix)
        with self.loop(WHOLE(0), WHOLE(left)) as (group, _):
            first = builder.mul(group, WHOLE(done))
            with self.loop(WHOLE(0), WHOLE(done)) as (member, _):
                read = builder.add(first, member)
                values = self._dft(
                    [self._load(source, read, i * left * done) for i in range(radix)]
                )
                written = builder.add(builder.mul(first, WHOLE(radix)), member)
                for k, value in enumerate(values):
                    if k and left > 1:
                        value = self._times(value, self._twiddle(builder.mul(first, WHOLE(2 * k))))
                    self._store(target, written, k * done, value)

    def _separate(self, source: Any, target: Any) -> None:
        """From the waves k and −k of the FFT, those of the two real transforms."""
        builder, scale = self.builder, _constant(0.5 / math.sqrt(self.length))
        with self.loop(WHOLE(0), WHOLE(self.length // 2 + 1)) as (k, _):
            is_mean = builder.icmp_signed("==", k, WHOLE(0))
            mirror = builder.select(is_mean, k, builder.sub(WHOLE(self.length), k))
            one, other = (self._scaled(self._load(source, row), scale) for row in (k, mirror))
            even, odd = self._sum(one, other), self._turned(self._difference(one, other), 1, 4)
            self._store(target, k, 0, self._difference(even, odd))
            self._store(target, mirror, 0, self._sum(even, odd))

    def _turn(self, source: Any, target: Any) -> None:
        """In tiles of eight by eight. The last overlaps the one before."""
        builder, last = self.builder, WHOLE(self.length - _LANES)
        with self.loop(WHOLE(0), WHOLE(self.length), _LANES) as (start, _):
            at = builder.select(builder.icmp_signed("<", start, last), start, last)
            for half in (0, 1):
                tile = [self._place(source, at, row, half * _LANES, _HALF) for row in range(_LANES)]
                rows = self._transposed([builder.load(each, align=4) for each in tile])
                runs = builder.gep(target[0], [at]), target[1]
                for line, values in enumerate(rows, half * _LANES):
                    builder.store(values, self._place(runs, WHOLE(0), line, 0, _HALF), align=4)

    def _transposed(self, rows: list[Any]) -> list[Any]:
        """By three rounds of the shuffles that every processor has."""

        def mixed(i: int, j: int, *lanes: tuple[int, ...]) -> list[Any]:
            orders = (ir.Constant(ir.VectorType(ir.IntType(32), _LANES), each) for each in lanes)
            return [self.builder.shuffle_vector(rows[i], rows[j], order) for order in orders]

        singles = (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)
        pairs = (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)
        halves = (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)
        rows = [row for i in (0, 2, 4, 6) for row in mixed(i, i + 1, *singles)]
        rows = [row for i in (0, 1, 4, 5) for row in mixed(i, i + 2, *pairs)]
        return [mixed(i, i + 4, half)[0] for half in halves for i in range(4)]

    def _dft(self, values: list[Complex]) -> list[Complex]:
        count = len(values)
        if count == 2:
            return [self._sum(*values), self._difference(*values)]
        factor = next(factor for factor in range(2, count + 1) if count % factor == 0)
        if factor == count:
            return self._odd_prime(values)
        parts, result = [self._dft(values[i::factor]) for i in range(factor)], values.copy()
        for k in range(count // factor):
            turned = [self._turned(part[k], i * k, count) for i, part in enumerate(parts)]
            result[k :: count // factor] = self._dft(turned)
        return result

    def _odd_prime(self, values: list[Complex]) -> list[Complex]:
        count, result = len(values), values.copy()
        halves = range(1, count // 2 + 1)
        evens = {j: self._sum(values[j], values[-j]) for j in halves}
        odds = {j: self._difference(values[j], values[-j]) for j in halves}
        for k in halves:
            result[0], even, odd = self._sum(result[0], evens[k]), values[0], None
            for j in halves:
                turn = cmath.exp(2j * math.pi * j * k / count)
                even = self._sum(self._scaled(evens[j], _constant(turn.real)), even)
                term = self._scaled(odds[j], _constant(turn.imag))
                odd = self._sum(term, odd) if odd else term
            assert odd
            odd = self._turned(odd, 1, 4)
            result[k], result[-k] = self._sum(even, odd), self._difference(even, odd)
        return result

    def _turned(self, value: Complex, steps: int, of: int) -> Complex:
        """Times exp(−2πi steps / of)."""
        if 4 * steps == of:
            return self._halves(value, self.builder.fneg(value), 1, 0)
        turn = cmath.exp(-2j * math.pi * steps / of)
        return self._times(value, (_constant(turn.real), _constant(turn.imag))) if steps else value

    def _twiddle(self, index: Any) -> tuple[Any, Any]:
        builder, start = self.builder, self.builder.gep(self.table, [index])
        real, imaginary = (builder.load(builder.gep(start, [WHOLE(part)])) for part in (0, 1))
        return simd.repeated(builder, real, LINES), simd.repeated(builder, imaginary, LINES)

    def _halves(self, a: Any, b: Any, of_a: int, of_b: int) -> Any:
        """One half of `a`, and then one of `b`."""
        lanes = [half * _LANES + lane for half in (of_a, 2 + of_b) for lane in range(_LANES)]
        order = ir.Constant(ir.VectorType(ir.IntType(32), LINES), lanes)
        return self.builder.shuffle_vector(a, b, order)

    def _sum(self, a: Complex, b: Complex) -> Complex:
        return self.builder.fadd(a, b, flags=["contract"])

    def _difference(self, a: Complex, b: Complex) -> Complex:
        return self.builder.fsub(a, b, flags=["contract"])

    def _scaled(self, a: Complex, factor: Any) -> Complex:
        return self.builder.fmul(a, factor, flags=["contract"])

    def _times(self, a: Complex, factor: tuple[Any, Any]) -> Complex:
        real, imaginary = factor
        signed = self._halves(self.builder.fneg(imaginary), imaginary, 0, 1)
        return self._sum(self._scaled(self._halves(a, a, 1, 0), signed), self._scaled(a, real))

    def _place(self, rows: Any, row: Any, further: int, lane: int = 0, kind: Any = _VECTOR) -> Any:
        """`rows` is an address and a pitch."""
        builder, (start, pitch) = self.builder, rows
        here = builder.gep(start, [builder.mul(row, pitch)])
        beyond = builder.add(builder.mul(WHOLE(further), pitch), WHOLE(lane))
        return builder.bitcast(builder.gep(here, [beyond]), kind.as_pointer())

    def _load(self, rows: Any, row: Any, further: int = 0) -> Complex:
        return self.builder.load(self._place(rows, row, further), align=4)

    def _store(self, rows: Any, row: Any, further: int, value: Complex) -> None:
        self.builder.store(value, self._place(rows, row, further), align=4)


def _constant(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * LINES)
