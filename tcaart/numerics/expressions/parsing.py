"""Reading arithmetic. Nothing else is understood, so nothing else can be run.

test    = sum (("<" | "<=" | ">" | ">=" | "==" | "!=") sum)*
sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | "√" atom | atom (("^" | "**") signed | superscript)?
atom    = number | name | name "(" test ("," test)* ")" | "(" test ")"
"""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from tcaart.numerics.expressions.operators import MEANS, OPERATORS, is_local, nesting
from tcaart.numerics.expressions.tree import COMPARISONS, FUNCTIONS, Tree, height, names, parts
from tcaart.runtime.errors import InputError, nearest, suggest

LONGEST = 1000  # characters
DEEPEST = 100  # brackets within brackets, and operations on the results of operations
MOST_NESTED = 4  # operators within operators
_MOST_REPEATED = LONGEST // 2  # parts, of those in the middle of a chain of comparisons

_RAISED, _FRACTIONS = "⁰¹²³⁴⁵⁶⁷⁸⁹", "¼-¾⅐-⅞"
_SUPERSCRIPT = re.compile(f"[⁺⁻]?[{_RAISED}]+")
_LOWERED = str.maketrans(f"⁺⁻{_RAISED}", "+-0123456789")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NAME = rf"(?!\d)[^\W{_RAISED}{_FRACTIONS}]+"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|{_SUPERSCRIPT.pattern}|\*\*|[<>=!]=|\S")
_SPELLINGS = {
    "**": "^",
    **{"≤": "<=", "≥": ">=", "≠": "!="},
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
}
_CONSTANTS = {"pi": math.pi, "π": math.pi}
_OPERATORS = (*OPERATORS, "bilaplacian")
_COUNTS = dict.fromkeys(("atan2", "max", "min", "mod", "pow", *MEANS), 2) | {"clamp": 3, "where": 3}
_HINTS = {
    **dict.fromkeys(("e", "E"), "For a power of e, write exp(...)."),
    **dict.fromkeys(("i", "I", "j"), "Write a complex field as two species."),
    **dict.fromkeys(("and", "or", "&", "|"), "Write * for and, and max(a, b) for or."),
    **dict.fromkeys(("if", "?"), "Write where(test, a, b)."),
    **dict.fromkeys(("random", "rand", "noise"), "For noise, set run.noise."),
    "=": "Give only what stands to the right of =. To compare, write ==.",
    "%": "Write mod(a, b).",
    "ln": "Write log(...).",
    "sech": "Write 1 / cosh(...).",
}


@dataclass(frozen=True)
class Spatial:
    """Lets an expression hold operators."""

    constants: tuple[str, ...]
    """The names that a radius may hold."""

    refused: tuple[tuple[str, str], ...] = ()
    """Operators that cannot be taken after all, each with the reason and a fix."""


@lru_cache(maxsize=256)
def parse(
    text: str,
    known: Collection[str],
    where: str = "the expression",
    spatial: Spatial | None = None,
) -> Tree:
    """The tree of an expression in the known names. `where` names it in a message."""
    if len(text) > LONGEST:
        raise InputError(f"{where} is too long: the limit is {LONGEST} characters. Shorten it.")
    parser = _Parser(text, known, where, spatial)
    tree = parser.test()
    parser.expect("", "an operator such as *")
    return tree


def names_in(text: str) -> list[str]:
    """Whatever would be read as a name, without parsing."""
    return re.findall(_NAME, text)


class _Parser:
    def __init__(
        self, text: str, known: Collection[str], where: str, spatial: Spatial | None
    ) -> None:
        found = [(_SPELLINGS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text)]
        self.tokens = [("", len(text)), *reversed(found)]
        self.known, self.where, self.spatial = known, where, spatial
        self.functions = (*FUNCTIONS, *(_OPERATORS if spatial else ()))
        self.last = ""
        # What is still open. The tree's height is known only later, when the stack may be spent.
        self.brackets = self.operations = self.repeated = 0

    @property
    def next(self) -> str:
        return self.tokens[-1][0]

    def take(self) -> str:
        self.last = self.tokens.pop()[0]
        return self.last

    def error(self, problem: str, place: int | None = None) -> InputError:
        place = self.tokens[-1][1] if place is None else place
        return InputError(f"In {self.where}, at character {place + 1}: {problem}")

    def expect(self, token: str, wanted: str) -> None:
        if self.next != token:
            raise self.unexpected(wanted)
        self.take()

    def unexpected(self, wanted: str) -> InputError:
        found = repr(self.next) if self.next else "the end"
        return self.error(f"expected {wanted}, not {found}. {self.hint(self.next)}".rstrip())

    def hint(self, word: str) -> str:
        """For what is written otherwise on paper, or in other programs."""
        if self.spatial and (word[:1] in ("∇", "∆", "Δ") or re.fullmatch(r".+_[xyz]+", word)):
            return "Write a derivative as laplacian(u), dx(u) or dx(dx(u))."
        if self.spatial and word[:1] in ("d", "∂") and word[1:] in self.known:
            return "Give only the rate of change, which stands to the right of =."
        return _HINTS.get(word, "")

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

    def test(self) -> Tree:
        """As on paper, a < u < b holds where both halves do."""
        self.check_depth(self.brackets)
        self.brackets += 1
        tree, last = self.sum(), None
        while self.next in COMPARISONS:
            link = self.operation(self.take(), tree if last is None else last, right := self.sum())
            tree, last = link if last is None else self.operation("*", tree, link), right
            self.repeated += sum(1 for _ in parts(right)) * (self.next in COMPARISONS)
            if self.repeated > _MOST_REPEATED:
                raise self.error("its chains of comparisons lie too deep. Multiply them instead.")
        self.brackets -= 1
        return tree

    def sum(self) -> Tree:
        tree = self.product()
        while self.next in ("+", "-"):
            tree = self.operation(self.take(), tree, self.product())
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
            tree = self.test()
            self.expect(")", "an operator or )")
            return tree
        if re.match(r"\.?[0-9]", token):
            return self.number(token)
        if re.match(f"[{_FRACTIONS}]", token):
            return unicodedata.numeric(self.take())
        if not token.isidentifier():
            raise self.unexpected("a number or a name")
        is_called = self.tokens[-2][0] == "("
        if token in self.known and not (is_called and token in self.functions):
            return self.take()
        if is_called and token not in _CONSTANTS:
            return self.call()
        if token in self.functions:
            raise self.error(f"{token} needs brackets, as in {token}(...) or {token}(...)^2.")
        if token not in _CONSTANTS:
            raise self.error(f"{token} is unknown. {self.hint(token) or self.advice(token)}")
        return _CONSTANTS[self.take()]

    def number(self, digits: str) -> float:
        if abs(float(digits)) > 1e38:
            raise self.error(f"{self.next} is too large. Use a number below 1e38.")
        self.take()
        return float(digits)

    def call(self) -> Tree:
        name, place = self.tokens[-1]
        if name in _OPERATORS and not self.spatial:
            raise self.error(f"{name} looks beyond one place. Only model.equations can hold it.")
        if name not in self.functions:
            fix = self.hint(name) or suggest(name, self.functions)
            raise self.error(f"there is no function {name}. {fix}")
        self.take()
        operands = []
        for index in range(count := _COUNTS.get(name, 1)):
            self.expect("," if index else "(", f"a comma, as {name} takes {count} values")
            operands.append(self.test())
        while name in ("max", "min") and self.next == ",":
            self.take()
            operands = [self.operation(name, *operands), self.test()]
        self.expect(")", f"an operator or the ) that closes {name}")
        if name in _OPERATORS:
            return self.operator(name, operands, place)
        return self.operation(name, *operands)

    def operator(self, name: str, operands: list[Tree], place: int) -> Tree:
        assert self.spatial
        if reason := dict(self.spatial.refused).get(name):
            raise self.error(f"{name} {reason}", place)
        if any(names(r) - set(self.spatial.constants) or not is_local(r) for r in operands[1:]):
            raise self.error(
                f"the radius of {name} cannot vary. Give a number, or a plain parameter.", place
            )
        if name == "bilaplacian":
            name, operands = "laplacian", [self.operation("laplacian", *operands)]
        if nesting(tree := self.operation(name, *operands)) > MOST_NESTED:
            raise self.error(
                f"the limit is {MOST_NESTED} operators within one another, and bilaplacian is two. "
                "Take one out.",
                place,
            )
        return tree

    def advice(self, word: str) -> str:
        """For an unknown name, which may be a product written as on paper."""
        known = [*self.known, "pi"]
        factors = _factors(word, [*self.known, *_CONSTANTS])
        if not factors or nearest(word, known, cutoff=1):
            return suggest(word, known) + " Or set it in [model]." * bool(self.spatial)
        product = "*".join(factors)
        return f"Did you mean {f'({product})' if self.last in ('/', '^', '√') else product}?"


def _factors(word: str, known: Collection[str]) -> list[str] | None:
    """The fewest names that spell the word."""
    spelt: dict[int, list[str]] = {0: []}  # by the length that they cover
    for end in range(1, len(word) + 1):
        ways = [
            [*spelt[end - len(name)], name]
            for name in known
            if end - len(name) in spelt and word.endswith(name, 0, end)
        ]
        if ways:
            spelt[end] = min(ways, key=len)
    return spelt.get(len(word))
