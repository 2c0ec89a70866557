"""Users' versions of named formulas: from flags and TOML files, and how each differs from the original."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import sympy

from oampverify.errors import InputError
from oampverify.formulas import FormulaSet
from oampverify.inputs.expressions import quote
from oampverify.verification.algebra import is_small
from oampverify.verification.symbolic import Identity, find_counterexample

FILE_VERSION = 1
_MAX_FILE_BYTES = 2**20
_SHORT = 70


@dataclass(frozen=True)
class Replacement:
    """`hint` relates the user's formula to the original, where a short relation was found."""

    name: str
    expression: str
    hint: str | None


def read_replacements(assignments: Iterable[str], path: Path | None = None) -> dict[str, str]:
    """Expressions by name, from NAME=EXPR strings and a formula file. A name may be given only once."""
    texts = {} if path is None else _read_file(path)
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"{quote(assignment)} is not of the form NAME=EXPR, as in 'phi2=delta*phi1'.")
        if name in texts:
            raise InputError(f"The formula {name} is given twice. Keep one.")
        texts[name] = text
    return texts


def _read_file(path: Path) -> dict[str, str]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > _MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than 1 MiB, the limit for a formula file.")
    try:
        document = tomllib.loads(_decode(data).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f'{path} is not valid TOML: {error}. Write each line as name = "expression".') from None
    version = document.pop("version", FILE_VERSION)
    if str(version) != str(FILE_VERSION):
        raise InputError(
            f"{path} has version {version!r}; this release reads version {FILE_VERSION}. Upgrade oampverify."
        )
    table = document.pop("formulas") if isinstance(document.get("formulas"), dict) else {}
    if twice := table.keys() & document.keys():
        raise InputError(f"{path} gives the formula {min(twice)} twice. Keep one.")
    for name, text in (table | document).items():
        if type(text) not in (str, int):
            raise InputError(f'In {path}, {name} is not a quoted expression. Write {name} = "…".')
    if not table and not document:
        raise InputError(f'{path} holds no formula. Write each as name = "expression".')
    return {name: str(text) for name, text in (table | document).items()}


def _decode(data: bytes) -> str:
    """TOML is UTF-8, but Windows editors and shells also write these."""
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def describe_replacement(name: str, original: FormulaSet, changed: FormulaSet) -> Replacement:
    text = changed[name].text
    alone = original.replace({name: text})
    if find_counterexample(Identity(name, alone(name), original(name)), tries=4) is None:
        return Replacement(name, text, None)
    hints: list[str] = []
    for yours, theirs in ((alone.written(name), original.written(name)), (alone(name), original(name))):
        if not hints and is_small(yours):
            relations = (("yours / original", yours / theirs), ("yours − original", yours - theirs))
            found = [f"{label} = {sympy.factor(value)}" for label, value in relations]
            hints = [hint for hint in found if len(hint) <= _SHORT + 20]
    return Replacement(name, text, min(hints, key=len, default=None))
