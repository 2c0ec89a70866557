"""What a user can state about a file when detection is not enough."""

from dataclasses import dataclass
from typing import Literal

from oampverify.errors import InputError

Missing = Literal["error", "mean"]

WHITESPACE = " "
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "comma": ",", "semicolon": ";"}
_DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the flag of the same name, and None means "detect it".

    `delimiter` is one character or tab, space, comma, semicolon; a space stands for any run of
    white space. `decimal` is ".", ",", point or comma. `key` names an array or a sheet.
    """

    missing: Missing = "error"
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    row_names: bool | None = None
    key: str | None = None

    def __post_init__(self) -> None:
        if self.missing not in ("error", "mean"):
            raise InputError(f"--missing {self.missing!r} is unknown. Use error or mean.")
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter(self.delimiter))
        if self.decimal is not None:
            object.__setattr__(self, "decimal", _decimal(self.decimal))
        if self.encoding is not None:
            _check_encoding(self.encoding)


def _delimiter(name: str) -> str:
    mark = _DELIMITERS.get(name, name)
    if len(mark) != 1 or mark.isalnum() or mark in '."+-\r\n':
        raise InputError(
            f"--delimiter {name!r} cannot separate numbers. "
            "Use tab, space, comma, semicolon or one character such as |."
        )
    return mark


def _decimal(name: str) -> str:
    if name not in _DECIMALS:
        raise InputError(f"--decimal {name!r} is not a decimal mark. Use point or comma.")
    return _DECIMALS[name]


def _check_encoding(name: str) -> None:
    try:
        "0".encode(name)
    except (LookupError, ValueError) as error:
        raise InputError(f"--encoding {name!r} is unknown. Use a name such as utf-8, utf-16 or cp1252.") from error
