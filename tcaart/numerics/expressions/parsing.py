"""Reading arithmetic. Nothing else is understood, so nothing else can be run.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
atom    = number | name | name "(" sum ("," sum)* ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Callable, Collection
from functools import lru_cache

from tcaart.machine.errors import InputError, suggest
from tcaart.numerics.expressions.tree import FUNCTIONS, Tree

LONGEST = 1000  # characters
DEEPEST = 100  # operations within operations

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*"}
_CONSTANTS = {"pi": math.pi}


@lru_cache(maxsize=256)
def parse(text: str, known: Collection[str], where: str = "the expression") -> Tree:
    """The tree of an expression in the known names. `where` names it in a message."""
    if len(text) > LONGEST:
        raise InputError(f"{where} is too long: the limit is {LONGEST} characters. Shorten it.")
    parser = _Parser(text, known, where)
    tree = parser.sum(0)
    parser.expect("", "an operator such as *")
    return tree


class _Parser:
    def __init__(self, text: str, known: Collection[str], where: str) -> None:
        found = [(_SPELLINGS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text)]
        self.tokens = [("", len(text)), *reversed(found)]
        self.known, self.where = known, where

    @property
    def next(self) -> str:
        return self.tokens[-1][0]

    def take(self) -> str:
        return self.tokens.pop()[0]

    def error(self, problem: str) -> InputError:
        return InputError(f"In {self.where}, at character {self.tokens[-1][1] + 1}: {problem}")

    def expect(self, token: str, wanted: str) -> None:
        if self.next != token:
            raise self.unexpected(wanted)
        self.take()

    def unexpected(self, wanted: str) -> InputError:
        return self.error(f"expected {wanted}, not {repr(self.next) if self.next else 'the end'}.")

    def sum(self, depth: int) -> Tree:
        return self.chain(("+", "-"), lambda d: self.chain(("*", "/"), self.signed, d), depth)

    def chain(self, symbols: tuple[str, str], operand: Callable[[int], Tree], depth: int) -> Tree:
        tree = operand(depth)
        while self.next in symbols:
            depth += 1
            tree = (self.take(), tree, operand(depth))
        return tree

    def signed(self, depth: int) -> Tree:
        if depth > DEEPEST:
            raise self.error(f"it is too deep: the limit is {DEEPEST} levels. Simplify it.")
        if self.next in ("+", "-"):
            sign, tree = float(f"{self.take()}1"), self.signed(depth + 1)
            return sign * tree if isinstance(tree, float) else ("*", sign, tree)
        tree = self.atom(depth + 2)
        return (self.take(), tree, self.signed(depth + 1)) if self.next == "^" else tree

    def atom(self, depth: int) -> Tree:
        token = self.next
        if token == "(":
            self.take()
            tree = self.sum(depth)
            self.expect(")", "an operator or )")
            return tree
        if re.match(r"\.?[0-9]", token):
            if float(token) > 1e38:
                raise self.error(f"{token} is too large. Use a number below 1e38.")
            return float(self.take())
        if not token.isidentifier():
            raise self.unexpected("a number or a name")
        if self.tokens[-2][0] == "(" and token not in self.known:
            return self.call(depth)
        if token in self.known:
            return self.take()
        if token not in _CONSTANTS:
            raise self.error(f"{token} is unknown. {suggest(token, [*self.known, *_CONSTANTS])}")
        return _CONSTANTS[self.take()]

    def call(self, depth: int) -> Tree:
        if self.next not in FUNCTIONS:
            raise self.error(f"there is no function {self.next}. {suggest(self.next, FUNCTIONS)}")
        name, operands = self.take(), []
        for index in range(count := FUNCTIONS[name].nin):
            self.expect("," if index else "(", f"a comma, as {name} takes {count} values")
            operands.append(self.sum(depth))
        self.expect(")", f"an operator or the ) that closes {name}")
        return (name, *operands)
