"""Reads the reaction networks that BioNetGen generates."""

from __future__ import annotations

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import sympy as sp

from ..api import Model
from ..errors import FormatError, ModelError, suggest
from ..machine import collector_paused
from ..model import declarations as d
from ..model.arguments import Expression, as_values
from .algebra import Algebra, defined, located, sort_by_needs
from .formula import NAME, names_in, parse_formula
from .text import read_text

_Lines = list[tuple[int, str]]

_NONE = as_values(0, "an amount")
_BLOCKS = ("parameters", "species", "groups", "functions", "reactions")
# What the network was generated from, and its reactions in words: the blocks above hold it all.
_SOURCES = ("molecule types", "observables", "reaction rules", "compartments", "energy patterns")
_PASSED_OVER = (*_SOURCES, "population types", "population maps", "reactions text")
_OPTION = re.compile(r"(substanceUnits|version|setOption|setModelName)\s*\(.*\)\s*;?")
_DEFINITION = re.compile(rf"(?:[0-9]+\s+)?({NAME.pattern})(?:\(\s*\))?(?:\s*=|\s)\s*(.+)")
_SPECIES = re.compile(r"([0-9]+)\s+(\S+)\s+(.+)")
_GROUP = re.compile(rf"[0-9]+\s+({NAME.pattern})(?:\s+(.*))?")
_COMMA = re.compile(r"\s*,\s*")
_NAMED_LAW = re.compile(r"(?:(\S+)\*)?(Ele|Sat|MM|Hill)\s+([\w.].*)")


def read_net(path: str | os.PathLike[str]) -> Model:
    """The model in a BioNetGen `.net` file. Its groups and functions become observables."""
    path = os.fspath(path)
    with collector_paused():
        return _Network(path, _blocks(path)).model


def _statements(text: str) -> list[str]:
    """The lines without comments. One that ends in a backslash is moved into the next."""
    lines = [line.partition("#")[0].strip() for line in f"{text}\n".split("\n")]
    if "\\" in text:
        begun: list[str] = []
        for k, line in enumerate(lines):
            if line.endswith("\\"):
                begun.append(line[:-1])
                lines[k] = ""
            elif begun:
                lines[k], begun = "".join([*begun, line]).strip(), []
    return lines


def _blocks(path: str) -> dict[str, _Lines]:
    blocks: dict[str, _Lines] = {}
    title = None
    for row, line in enumerate(_statements(read_text(path)), 1):
        if not line:
            continue
        if title is not None and line[:1].isdigit():
            blocks[title].append((row, line))
            continue
        word, _, rest = " ".join(line.lower().split()).partition(" ")
        rest = rest.replace("_", " ").removeprefix("seed ")
        with located(f"{path}, line {row}"):
            if word in ("begin", "end") and rest == "model":
                continue
            if title is None and word == "begin":
                if rest not in _BLOCKS + _PASSED_OVER:
                    raise FormatError(f"{rest!r} is not a block. {suggest(rest, _BLOCKS)}")
                title = rest
                blocks.setdefault(title, [])
            elif title is None:
                if not _OPTION.fullmatch(line):
                    raise FormatError(
                        f"{line[:60]!r} is outside every block. This must be a .net file, as "
                        "BioNetGen's generate_network writes; a comment starts with #"
                    )
            elif word == "end" and rest == title:
                title = None
            elif word in ("begin", "end") and rest in _BLOCKS + _PASSED_OVER:
                raise FormatError(f"'end {title}' is missing before this line")
            else:
                blocks[title].append((row, line))
    if title is not None:
        raise FormatError(f"{path} has no 'end {title}': the file is cut short")
    for needed in ("species", "reactions"):
        if needed not in blocks:
            raise FormatError(
                f"{path} has no block of {needed}, so it is not a whole .net file. "
                "BioNetGen's generate_network makes one from a .bngl file"
            )
    return {name: blocks.get(name, []) for name in _BLOCKS}


def _fields(pattern: re.Pattern[str], line: str, form: str) -> tuple[str, ...]:
    found = pattern.fullmatch(line)
    if not found:
        raise FormatError(f"{line[:60]!r} is not of the form '{form}'")
    return found.groups("")


class _Network:
    """Declares a file's blocks. Text that recurs in reactions is turned into SymPy only once."""

    def __init__(self, path: str, blocks: dict[str, _Lines]) -> None:
        self.model = Model(Path(path).stem)
        self._path = path
        self._algebra = Algebra()
        self._scope: dict[str, Expression] = {}
        self._species: dict[str, Expression] = {}
        self._fixed: set[Expression] = set()
        self._terms: dict[str, Expression] = {}
        self._sides: dict[str, tuple[d.Side, int]] = {"0": ((), 1)}
        self._constants: dict[tuple[str, int], Expression] = {}

        for place, name, value in self._definitions(blocks["parameters"]):
            with located(place):
                if not self._algebra.is_constant(value):
                    raise FormatError("a parameter cannot depend on time: make it a function")
                self._scope[name] = self.model.parameter(name, value)
                self._algebra.set_default(self._scope[name], value)
        others = blocks["groups"] + blocks["functions"]
        self._taken = {*self._scope, *(found[0] for _, x in others if (found := NAME.search(x)))}
        self._each(blocks["species"], self._declare_species)
        self._each(blocks["groups"], self._declare_group)
        for place, name, value in self._definitions(blocks["functions"]):
            self._scope[name] = value
            # BioNetGen's own helpers, such as _rateLaw1, start with an underscore.
            if not name.startswith("_"):
                with located(place):
                    self.model.observe(name, value)
        self._each(blocks["reactions"], self._declare_reaction)

    def _each(self, lines: _Lines, declare: Callable[[str, str], None]) -> None:
        try:
            for row, line in lines:
                place = self._place(row)
                declare(line, place)
        except (FormatError, ModelError):
            # Entering a context for every line would cost as much as declaring it.
            with located(place):
                raise

    def _place(self, row: int) -> str:
        return f"{self._path}, line {row}"

    def _parse(self, text: str) -> Expression:
        return parse_formula(text, self._scope, self._algebra)

    def _definitions(self, lines: _Lines) -> Iterator[tuple[str, str, Expression]]:
        """Each place, name and value. The caller puts the name in scope before the next."""
        formulas: dict[str, tuple[int, str]] = {}
        for row, line in lines:
            with located(self._place(row)):
                name, text = _fields(_DEFINITION, line, "number name formula")
                if name in formulas or name in self._scope:
                    raise FormatError(f"{name!r} is defined twice: rename one")
                formulas[name] = row, text
        with located(self._path):
            order = sort_by_needs({name: names_in(text) for name, (_, text) in formulas.items()})
        for name in order:
            row, text = formulas[name]
            place = f"{self._place(row)}, {name!r}"
            with located(place):
                value = self._parse(text)
            yield place, name, value

    def _declare_species(self, line: str, place: str) -> None:
        index, pattern, text = _fields(_SPECIES, line, "number species amount")
        if index in self._species or index == "0":
            raise FormatError(f"the number {index} is taken: number the species from 1, each once")
        name, is_fixed = pattern.replace("$", ""), "$" in pattern
        if name in self._taken:
            name += "()"
        if text == "0":
            label = self.model._name(name, "count")
            symbol = self.model._add(d.Count(name, place, label, _NONE)).symbol
        else:
            with located(f"species {name!r}"):
                symbol = self._declare_amount(name, self._parse(text), is_fixed)
        self._species[index] = symbol
        if is_fixed:
            self._fixed.add(symbol)

    def _declare_amount(self, name: str, amount: Expression, is_fixed: bool) -> Expression:
        if not self._algebra.is_constant(amount):
            raise FormatError("its amount may depend on parameters alone")
        if is_fixed and not self._algebra.is_count(amount):
            return self.model.variable(name, amount)
        cure = "give molecules and not concentrations, or round it with rint(...)"
        return self.model.count(name, self._algebra.count(amount, cure))

    def _member(self, index: str) -> Expression:
        if index not in self._species:
            raise FormatError(f"there is no species number {index!r}")
        return self._species[index]

    def _declare_group(self, line: str, place: str) -> None:
        name, members = _fields(_GROUP, line, "number name species,weight*species,...")
        if name in self._scope:
            raise FormatError(f"{name!r} is defined twice: rename this group")
        entries = members.split(",") if members else []
        terms = [self._terms.get(entry) or self._term(entry) for entry in entries]
        # SymPy would take a second to put a few sums of thousands of terms in its order.
        total = sp.Add(*terms) if len(terms) < 100 else sp.Add._from_args(terms, True)
        self._scope[name] = self.model._add(d.Observable(name, place, total)).expression

    def _term(self, entry: str) -> Expression:
        weight, star, index = entry.rpartition("*")
        term = self._member(index.strip())
        if star:
            factor = self._constant(weight, 1)
            plain = factor.is_Integer and factor.p > 1
            term = sp.Mul._from_args((factor, term), True) if plain else factor * term
        self._terms[entry] = term
        return term

    def _constant(self, text: str, factor: int) -> Expression:
        if (text, factor) not in self._constants:
            self._constants[text, factor] = factor * self._parse(text)
        return self._constants[text, factor]

    def _side(self, text: str) -> tuple[d.Side, int]:
        """The species with their orders, and the product of the orders' factorials."""
        indices = text.split(",")
        if len(indices) == len(set(indices)):
            side, symmetry = tuple([(self._member(index), 1) for index in indices]), 1
        else:
            side = tuple((self._member(index), order) for index, order in Counter(indices).items())
            symmetry = math.prod(math.factorial(order) for _, order in side)
        self._sides[text] = side, symmetry
        return side, symmetry

    def _declare_reaction(self, line: str, place: str) -> None:
        fields = line.split(None, 3)
        if ", " in line or " ," in line:
            fields = _COMMA.sub(",", line).split(None, 3)
        if len(fields) != 4 or not fields[0].isdigit():
            raise FormatError(f"{line[:60]!r} is not of the form 'number reactants products rate'")
        index, left, right, rate = fields
        name = f"reaction {index}"
        reactants, symmetry = self._sides.get(left) or self._side(left)
        products, _ = self._sides.get(right) or self._side(right)
        if self._fixed:
            products = (
                *(term for term in products if term[0] not in self._fixed),
                *(term for term in reactants if term[0] in self._fixed),
            )
        constant = self._constants.get((rate, symmetry))
        if constant is None:
            if law := _NAMED_LAW.fullmatch(rate):
                members = [] if left == "0" else list(map(self._member, left.split(",")))
                self._declare_jump(name, self._named_law(law, members), reactants, products)
                return
            # The file's constant multiplies A (A - 1), and the model's A (A - 1) / 2.
            constant = self._constant(rate, symmetry)
        if self._fixed and not all(species.is_integer for species, _ in reactants):
            for species, order in reactants:
                if not species.is_integer:
                    constant *= sp.Mul(*_falling([species] * order)) / math.factorial(order)
            reactants = tuple(term for term in reactants if term[0].is_integer)
            products = tuple(term for term in products if term[0].is_integer)
        self.model._add(d.Reaction(name, place, None, (), (), reactants, products, constant))

    def _declare_jump(self, name: str, rate: Expression, left: d.Side, right: d.Side) -> None:
        change = Counter(dict(right))
        change.subtract(dict(left))
        self.model.jump(name, rate, {x: x + step for x, step in change.items() if step})

    def _named_law(self, law: re.Match[str], reactants: list[Expression]) -> Expression:
        """The rate under one of BioNetGen's built-in laws."""
        factor, kind, arguments = law.groups("1")
        k, *rest = map(self._parse, arguments.split())
        ways, apply = _falling(reactants), self._algebra.apply
        if kind == "Ele" and not rest:
            shape = sp.Mul(*ways)
        elif kind == "Sat" and len(rest) <= len(reactants):
            saturations = (half + x for half, x in zip(rest, reactants, strict=False))
            shape = sp.Mul(*ways) / sp.Mul(*saturations) if rest else sp.S.One
        elif kind == "Hill" and len(rest) == 2 and reactants:
            half, bound = (apply("power", x, rest[1]) for x in (rest[0], reactants[0]))
            shape = bound / (half + bound) * sp.Mul(*ways[1:])
        elif kind == "MM" and len(rest) == 1 and len(reactants) == 2:
            # The complex C solves (S - C) (E - C) = Km C; this form of the root does not cancel.
            substrate, enzyme = reactants
            total = substrate + enzyme + rest[0]
            shape = 2 * substrate * enzyme / (total + sp.sqrt(total**2 - 4 * substrate * enzyme))
        else:
            raise FormatError(
                f"the law {kind} does not go with {len(rest) + 1} constant(s) and "
                f"{len(reactants)} reactant(s): write the rate as a function"
            )
        return defined(apply("times", self._parse(factor), k, shape))


def _falling(reactants: list[Expression]) -> list[Expression]:
    """For each reactant in turn, the molecules that are left to choose from."""
    return [x - reactants[:k].count(x) for k, x in enumerate(reactants)]
