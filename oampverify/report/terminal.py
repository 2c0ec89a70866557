"""Tables and progress bars. Users' text is printed as text, never read as markup."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from oampverify.display import Summary

if TYPE_CHECKING:
    from oampverify.formulas import FormulaSet
    from oampverify.verification.runner import Verification

_STYLES = {"verified": "green", "reproduced": "green", "refuted": "bold red", "inconclusive": "yellow"}
_LONG = 500


def _console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_summary(summary: Summary) -> None:
    """A table too wide for the terminal becomes one block for each row, so that no digit is cut off."""
    console, cells = _console(), summary.cells
    if len(cells) > _LONG:
        print(summary.text())
        return
    console.print(summary.title, style="bold")
    widths = [max(map(len, column)) for column in zip(summary.header, *cells, strict=True)]
    width = sum(widths) + 2 * len(widths)
    if width > (console.width if console.is_terminal else 160) and max(widths) > 24:
        for row in cells:
            console.print()
            for name, cell in zip(summary.header, row, strict=True):
                console.print(f"{name:>{max(map(len, summary.header))}}  {cell}")
        console.print()
    elif cells:
        table = Table(*summary.header, box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
        for row in cells:
            table.add_row(*(Text(cell, _STYLES.get(cell, "")) for cell in row))
        console.width = max(console.width, width)
        console.print(table)
    for note in summary.notes:
        console.print(note)


def print_verification(result: Verification) -> None:
    console, summary = _console(), result.summary()
    print_summary(Summary(summary.title, summary.header, summary.rows))
    console.print()
    if result.model:
        for hypothesis in result.model.hypotheses:
            console.print(
                f"Assumption {hypothesis.name}: {'met' if hypothesis.holds else 'NOT met'} ({hypothesis.detail})"
            )
        for note in result.model.noise.notes:
            console.print(note)
    elif result.settings:
        console.print("Settings:", *(f"  {model.label}" for model in result.settings), sep="\n")
    for finding in filter(lambda finding: finding.reproduced, result.findings):
        console.print(f"\n{finding.id}: {finding.claim.statement}\n  Remedy: {finding.claim.remedy}", soft_wrap=False)
    shown = {item.id for item in result.results}
    for statement in result.statements:
        if statement.kind == "conjecture" and shown >= set(statement.related):
            console.print(f"\n{statement.id} (open, not verified): {statement.statement}", soft_wrap=False)
    console.print()
    for note in summary.notes[:-1]:
        console.print(note)
    console.print(f"{result.tally} ({result.seconds:.0f} s)", style=_STYLES.get(result.status))


def print_formulas(formulas: FormulaSet, as_latex: bool) -> None:
    console, source = _console(), None
    for name, formula in formulas.items():
        if formula.source != source:
            console.print(
                f"{'' if source is None else chr(10)}{'%' if as_latex else '#'} {formula.source}", style="dim"
            )
        source = formula.source
        console.print(rf"\[ {formulas.latex(name)} \]  % {name}" if as_latex else f"{name} = {formula.text}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """On standard error: a bar in a terminal, and a line every few seconds in a log."""
    console = _console(stderr=True)
    if console.is_terminal:
        columns = TextColumn(label), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    last = time.monotonic()

    def log(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > 5 or done == total:
            last = time.monotonic()
            print(f"{label}: {done}/{total}", file=sys.stderr, flush=True)

    yield log
