"""An immutable set of named formulas, readable by sympy and compiled for float64 and high precision."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy

from oampverify.errors import InputError
from oampverify.formulas.symbols import ALIASES, LATEX, symbol
from oampverify.formulas.typesetting import typeset
from oampverify.inputs.expressions import parse_expression, quote
from oampverify.numerics.arithmetic import Arithmetic, Number
from oampverify.numerics.compiler import Program, compile_expressions


@dataclass(frozen=True)
class Formula:
    """`text` may use the space-separated `variables`, and any earlier formula in those variables by name."""

    name: str
    latex: str
    """The left-hand side."""
    text: str
    variables: str
    source: str


@lru_cache(maxsize=4096)
def _parse(text: str, names: tuple[str, ...]) -> sympy.Expr:
    # A formula's name stands for a value that may be complex, so it carries no assumption.
    table = {name.lstrip("="): sympy.Symbol(name[1:]) if name[0] == "=" else symbol(name) for name in names}
    aliases = {alias: table[name] for alias, name in ALIASES.items() if name in table}
    return parse_expression(text, table | aliases)


class FormulaSet(Mapping[str, Formula]):
    """Formulas by name. `replace` makes a new set; nothing changes one."""

    def __init__(self, formulas: Iterable[Formula]) -> None:
        self._formulas = {formula.name: formula for formula in formulas}
        self._hash = hash(tuple(self._formulas.values()))
        self._programs: dict[Any, Program] = {}
        self._expressions: dict[str, sympy.Expr] = {}

    def __getitem__(self, name: str) -> Formula:
        return self._formulas[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._formulas)

    def __len__(self) -> int:
        return len(self._formulas)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, FormulaSet) and self._formulas == other._formulas)

    def __reduce__(self) -> tuple[Any, ...]:
        return FormulaSet, (tuple(self.values()),)

    def __repr__(self) -> str:
        return f"FormulaSet({len(self)} formulas)"

    def allowed_symbols(self, name: str) -> tuple[str, ...]:
        """The variables of a formula, then the earlier formulas that it may name."""
        variables = self[name].variables.split()
        earlier = list(self.values())[: list(self).index(name)]
        usable = (other.name for other in earlier if set(other.variables.split()) <= set(variables))
        return (*variables, *usable)

    def written(self, name: str) -> sympy.Expr:
        """The formula as written, with other formulas left as symbols."""
        if name not in self._expressions:
            names = tuple(f"={known}" if known in self else known for known in self.allowed_symbols(name))
            self._expressions[name] = _parse(self[name].text, names)
        return self._expressions[name]

    def dependencies(self, name: str) -> frozenset[str]:
        """The formula and all those that it is built from."""
        parts = (part.name for part in self.written(name).free_symbols if part.name in self)
        return frozenset({name}).union(*map(self.dependencies, parts))

    def _expanded(self, name: str, given: Iterable[str]) -> sympy.Expr:
        written = self.written(name)
        parts = (part for part in written.free_symbols if part.name in self and part.name not in given)
        return written.xreplace({part: self._expanded(part.name, given) for part in parts})

    def __call__(self, name: str, /, **values: Any) -> sympy.Expr:
        """The sympy expression in its variables, with `values` put in for variables or inner formulas."""
        expression = self._expanded(name, values)
        known = (part for part in expression.free_symbols if part.name in values)
        return expression.xreplace({part: sympy.S(values[part.name]) for part in known})

    def evaluate(self, names: str, arithmetic: Arithmetic, /, **values: Number) -> list[Number]:
        """Numerical values of the space-separated formulas. Give every variable; inner formulas may be too."""
        key = (names, arithmetic, *values)
        if key not in self._programs:
            expressions = tuple(self._expanded(name, values) for name in names.split())
            self._programs[key] = compile_expressions(expressions, arithmetic)
        return self._programs[key](values)

    def latex(self, name: str) -> str:
        known = LATEX | {other.name: other.latex for other in self.values()}
        return f"{self[name].latex} = {typeset(self[name].text, lambda word: known.get(ALIASES.get(word, word)))}"

    def check_names(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self:
                close = difflib.get_close_matches(name, self, n=1)
                hint = f" Did you mean {close[0]}?" if close else ""
                raise InputError(f"Unknown formula {quote(name)}.{hint} The valid names are: {', '.join(self)}.")

    def replace(self, texts: Mapping[str, str]) -> FormulaSet:
        """A new set in which the named formulas have these expressions."""
        self.check_names(texts)
        result = FormulaSet(replace(old, text=texts.get(name, old.text)) for name, old in self.items())
        for name in texts:
            try:
                if result.written(name).has(sympy.I):
                    raise InputError("It has an imaginary constant, and every formula here has real ones.")
            except InputError as error:
                raise InputError(f"Formula {name}: {error}") from None
        return result
