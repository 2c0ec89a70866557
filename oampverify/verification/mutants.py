"""Wrong versions of a formula, made from its expression tree."""

from __future__ import annotations

import ast
import copy
from collections.abc import Iterator
from dataclasses import dataclass

from oampverify.formulas import FormulaSet
from oampverify.inputs.expressions import syntax_tree

_SWAPS = ({"rho1": "rho2"}, {"r1": "r2", "s1": "s2"}, {"w1": "w2"})


@dataclass(frozen=True)
class Mutant:
    formula: str
    kind: str
    expression: str


def _local_changes(node: ast.expr) -> Iterator[tuple[str, str]]:
    """Each kind of slip at one node, with the text that replaces the node."""
    text = ast.unparse(node)
    if isinstance(node, ast.BinOp):
        left, right = (f"({ast.unparse(side)})" for side in (node.left, node.right))
        if isinstance(node.op, (ast.Add, ast.Sub)):
            sign, flipped = "+-" if isinstance(node.op, ast.Add) else "-+"
            yield "flip a sign", f"{left} {flipped} {right}"
            yield "drop a term", left
            yield "drop a term", right if sign == "+" else f"-{right}"
        if isinstance(node.op, ast.Pow):
            yield "change a power", f"{left}**({right} + 1)"
            yield "change a power", f"{left}**({right} - 1)"
    if isinstance(node, ast.UnaryOp):
        yield "flip a sign", ast.unparse(node.operand)
    if isinstance(node, ast.Call) and text.startswith("sqrt"):
        yield "change a power", ast.unparse(node.args[0])
    if text == "theta":
        yield "change a power", "theta**2"
    if text == "delta":
        yield "δ ↔ 1 − δ", "1 - delta"
        yield "δ ↔ 1/δ", "1/delta"


class _Replace(ast.NodeTransformer):
    def __init__(self, replacements: dict[int, ast.expr]) -> None:
        self.replacements = replacements

    def visit(self, node: ast.AST) -> ast.AST:
        return self.replacements.get(id(node)) or self.generic_visit(node)


def _with(tree: ast.expr, texts: dict[int, str]) -> str:
    """The tree as text, with the nodes at these places of a walk replaced."""
    clone = copy.deepcopy(tree)
    nodes = list(ast.walk(clone))
    return ast.unparse(_Replace({id(nodes[place]): syntax_tree(text) for place, text in texts.items()}).visit(clone))


def mutants_of(formulas: FormulaSet, name: str) -> list[Mutant]:
    """Distinct as text. Some may still equal the original."""
    text, allowed = formulas[name].text, set(formulas.allowed_symbols(name))
    tree = syntax_tree(text)
    nodes = list(enumerate(ast.walk(tree)))
    found = {f"({text})*(1 + 1e-9)": "scale by 1 + 10⁻⁹", f"-({text})": "flip a sign"}
    for place, node in nodes:
        for kind, change in _local_changes(node) if isinstance(node, ast.expr) else ():
            found.setdefault(_with(tree, {place: change}), kind)
    for pairs in _SWAPS:
        swap = pairs | {second: first for first, second in pairs.items()}
        places = {place: swap[node.id] for place, node in nodes if isinstance(node, ast.Name) and node.id in swap}
        if places and set(places.values()) <= allowed:
            found.setdefault(_with(tree, places), "swap the two sides")
    return [Mutant(name, kind, expression) for expression, kind in found.items()]
