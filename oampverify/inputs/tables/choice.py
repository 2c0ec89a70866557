"""Which of a file's arrays or sheets to read."""

from collections.abc import Iterable, Mapping, Sequence

from oampverify.errors import InputError
from oampverify.inputs.tables.table import quoted


def choose(
    kind: str, descriptions: Mapping[str, str], candidates: Sequence[str], key: str | None
) -> tuple[str, list[str]]:
    """The entry named by `key`, or else the only candidate, with a note if there were others."""

    def listing(names: Iterable[str]) -> str:
        return ", ".join(f"{quoted(name)} ({descriptions[name]})" for name in names) or "nothing"

    if key is not None:
        if key not in descriptions:
            raise InputError(f"--key {quoted(key)} names no {kind}. The file holds {listing(descriptions)}.")
        return key, []
    if len(descriptions) == 1:
        return next(iter(descriptions)), []
    if len(candidates) == 1:
        return candidates[0], [f"read {kind} {quoted(candidates[0])}"]
    if candidates:
        raise InputError(f"several {kind}s could be meant: {listing(candidates)}. Choose one with --key.")
    raise InputError(f"no {kind} has real numbers in the shape needed. The file holds {listing(descriptions)}.")
