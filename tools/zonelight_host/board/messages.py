"""Turns the schema library's errors into one sentence in the board file's own terms."""

import json
import re
from typing import Any

from pydantic import ValidationError

from zonelight_host.board.fields import UnknownKeyError, suggest

_WANTED = {
    "bool_type": "must be true or false, without quotes",
    "int_type": "must be a whole number",
    "float_type": "must be a number",
    "finite_number": "must be a number",
    "string_type": "must be text in quotes",
    "list_type": "must be a list",
    "dict_type": "must be a section",
    "model_type": "must be a section",
    "greater_than": "must be above {gt:.10g}",
    "greater_than_equal": "must be {ge:.10g} or more",
    "less_than_equal": "must be {le:.10g} or less",
    "too_short": "needs at least {min_length} entry",
    "too_long": "may have at most {max_length} entries",
    "string_too_short": "must not be empty",
    "string_too_long": "may have at most {max_length} characters",
}


def explain(failure: ValidationError, raw: dict[str, Any]) -> str:
    """`raw` is the file as written, before [every_chip] was copied into the chips."""
    error = failure.errors()[0]
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, UnknownKeyError):
        return f"{_key((*error['loc'], cause.key), raw)} {cause}"
    key = _key(error["loc"], raw)
    if error["type"] == "missing":
        return f"{key} is missing"
    value = error["input"]
    if not isinstance(value, dict | list):
        key += f" = {json.dumps(value, default=str, ensure_ascii=False)[:60]}"
    if error["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return f"{key} is not supported; {suggest(str(value), choices)}"
    if cause:
        return f"{key} {cause}"
    if error["type"] in ("int_type", "float_type") and re.fullmatch(r"'-?[\d.]+'", repr(value)):
        return f"{key} {_WANTED[error['type']]}; leave out the quotes"
    if error["type"] in _WANTED:
        return f"{key} {_WANTED[error['type']].format(**context)}"
    return f"{key}: {error['msg']}"


def _key(location: tuple[int | str, ...], raw: dict[str, Any]) -> str:
    match location:
        case ("chips", int(index), str(key), *rest):
            if key not in raw["chips"][index] and key in raw.get("every_chip", ()):
                location = ("every_chip", key, *rest)
    text = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return text.removeprefix(".")
