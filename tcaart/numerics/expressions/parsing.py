"""Reading arithmetic. Nothing else is understood, so nothing else can be run.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | "√" atom | atom (("^" | "**") signed | superscript)?
atom    = number | name | name "(" sum ("," sum)* ")" | "(" sum ")"
"""

import math
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from tcaart.machine.errors import InputError, nearest, suggest
from tcaart.numerics.expressions.tree import FUNCTIONS, Tree, height

LONGEST = 1000  # characters
DEEPEST = 100  # brackets within brackets, and operations on the results of operations

_RAISED, _FRACTIONS = "⁰¹²³⁴⁵⁶⁷⁸⁹", "¼-¾⅐-⅞"
_SUPERSCRIPT = re.compile(f"[⁺⁻]?[{_RAISED}]+")
_LOWERED = str.maketrans(f"⁺⁻{_RAISED}", "+-0123456789")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NAME = rf"(?!\d)[^\W{_RAISED}{_FRACTIONS}]+"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|{_SUPERSCRIPT.pattern}|\*\*|\S")
_SPELLINGS = {
    "**": "^",
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
}
_CONSTANTS = {"pi": math.pi, "π": math.pi}


@lru_cache(maxsize=256)
def parse(text: str, known: Collection[str], where: str = "the expression") -> Tree:
    """The tree of an expression in the known names. `where` names it in a message."""
    if len(text) > LONGEST:
        raise InputError(f"{where} is too long: the limit is {LONGEST} characters. Shorten it.")
    parser = _Parser(text, known, where)
    tree = parser.sum()
    parser.expect("", "an operator such as *")
    return tree


class _Parser:
    def __init__(self, text: str, known: Collection[str], where: str) -> None:
        found = [(_SPELLINGS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text)]
        self.tokens = [("", len(text)), *reversed(found)]
        self.known, self.where = known, where
        self.last = ""
        # What is still open. The tree's height is known only later, when the stack may be spent.
        self.brackets = self.operations = 0

    @property
    def next(self) -> str:
        return self.tokens[-1][0]

    def take(self) -> str:
        self.last = self.tokens.pop()[0]
        return self.last

    def error(self, problem: str) -> InputError:
        return InputError(f"In {self.where}, at character {self.tokens[-1][1] + 1}: {problem}")

    def expect(self, token: str, wanted: str) -> None:
        if self.next != token:
            raise self.unexpected(wanted)
        self.take()

    def unexpected(self, wanted: str) -> InputError:
        return self.error(f"expected {wanted}, not {repr(self.next) if self.next else 'the end'}.")

    def check_depth(self, depth: int) -> None:
        if depth > DEEPEST:
            raise self.error(
                f"it is too deep: the limit is {DEEPEST} levels of brackets, and of operations, "
                "where each + of a sum is a level. Simplify it, or group its terms in brackets."
            )

    def operation(self, name: str, *operands: Tree) -> Tree:
        """Every tree is made here, so all that later walks one may recurse."""
        self.check_depth(height(tree := (name, *operands)))
        return tree

    def sum(self) -> Tree:
        self.check_depth(self.brackets)
        self.brackets += 1
        tree = self.product()
        while self.next in ("+", "-"):
            tree = self.operation(self.take(), tree, self.product())
        self.brackets -= 1
        return tree

    def product(self) -> Tree:
        tree = self.signed()
        while self.next in ("*", "/"):
            tree = self.operation(self.take(), tree, self.signed())
        return tree

    def signed(self, nested: bool = False) -> Tree:
        self.operations += nested
        self.check_depth(self.operations)
        if self.next in ("+", "-"):
            sign, tree = float(f"{self.take()}1"), self.signed(nested=True)
            tree = sign * tree if isinstance(tree, float) else self.operation("*", sign, tree)
        elif self.next == "√":
            self.take()
            tree = self.operation("sqrt", self.atom())
            if self.next == "^" or _SUPERSCRIPT.match(self.next):
                raise self.error("the power may be inside the √ or outside. Add brackets.")
        else:
            tree = self.atom()
            if self.next == "^":
                tree = self.operation(self.take(), tree, self.signed(nested=True))
            elif _SUPERSCRIPT.match(self.next):
                tree = self.operation("^", tree, self.number(self.next.translate(_LOWERED)))
        self.operations -= nested
        return tree

    def atom(self) -> Tree:
        token = self.next
        if token == "(":
            self.take()
            tree = self.sum()
            self.expect(")", "an operator or )")
            return tree
        if re.match(r"\.?[0-9]", token):
            return self.number(token)
        if re.match(f"[{_FRACTIONS}]", token):
            return unicodedata.numeric(self.take())
        if not token.isidentifier():
            raise self.unexpected("a number or a name")
        if token in self.known:
            return self.take()
        if self.tokens[-2][0] == "(" and token not in _CONSTANTS:
            return self.call()
        if token in FUNCTIONS:
            raise self.error(f"{token} needs brackets, as in {token}(...) or {token}(...)^2.")
        if token not in _CONSTANTS:
            raise self.error(f"{token} is unknown. {self.advice(token)}")
        return _CONSTANTS[self.take()]

    def number(self, digits: str) -> float:
        if abs(float(digits)) > 1e38:
            raise self.error(f"{self.next} is too large. Use a number below 1e38.")
        self.take()
        return float(digits)

    def call(self) -> Tree:
        if self.next not in FUNCTIONS:
            raise self.error(f"there is no function {self.next}. {suggest(self.next, FUNCTIONS)}")
        name, operands = self.take(), []
        for index in range(count := FUNCTIONS[name].nin):
            self.expect("," if index else "(", f"a comma, as {name} takes {count} values")
            operands.append(self.sum())
        self.expect(")", f"an operator or the ) that closes {name}")
        return self.operation(name, *operands)

    def advice(self, word: str) -> str:
        """For an unknown name, which may be a product written as on paper."""
        names = [*self.known, "pi"]
        factors = _factors(word, [*self.known, *_CONSTANTS])
        if not factors or nearest(word, names, cutoff=1):
            return suggest(word, names)
        product = "*".join(factors)
        return f"Did you mean {f'({product})' if self.last in ('/', '^', '√') else product}?"


def _factors(word: str, names: Collection[str]) -> list[str] | None:
    """The fewest names that spell the word."""
    spelt: dict[int, list[str]] = {0: []}  # by the length that they cover
    for end in range(1, len(word) + 1):
        ways = [
            [*spelt[end - len(name)], name]
            for name in names
            if end - len(name) in spelt and word.endswith(name, 0, end)
        ]
        if ways:
            spelt[end] = min(ways, key=len)
    return spelt.get(len(word))
