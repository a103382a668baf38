"""JSON text in and out."""

import json
from collections import Counter
from typing import Any

from lotsched.core.errors import InputError

DEEPEST = 20


def looks_like_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "["))


def parse_json(text: str, source: str) -> dict[str, Any]:
    repeats: list[tuple[dict[str, Any], str]] = []

    def to_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values = dict(pairs)
        if len(values) < len(pairs):
            repeats.append((values, Counter(name for name, _ in pairs).most_common(1)[0][0]))
        return values

    try:
        document = json.loads(text, object_pairs_hook=to_object)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        if error.pos >= len(text.rstrip()):
            cause = "the text ends too early"
        place = f"{source}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {cause[0].lower()}{cause[1:]}") from None
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError:
        raise InputError(f"{source}: holds a number with thousands of digits") from None
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(DEEPEST):
        parts = (each.values() if isinstance(each, dict) else each for each in level)
        level = [part for each in parts for part in each if isinstance(part, dict | list)]
    if level:
        raise _too_deep(source)
    if not isinstance(document, dict):
        raise InputError(f'{source}: must be one JSON object, like {{"problem": ...}}')
    if repeats:
        # Plain JSON readers keep the last value and silently lose the others.
        owner, name = repeats[0]
        raise InputError(f"{source}: {_place_of(owner, document)}{name!r} is given twice")
    return document


def format_json(document: dict[str, Any]) -> str:
    """JSON with one table row on each line, which people can read and edit."""
    return _format(document, "") + "\n"


def _too_deep(source: str) -> InputError:
    return InputError(f"{source}: lists or objects are nested too deeply; the limit is {DEEPEST}")


def _place_of(owner: dict[str, Any], document: dict[str, Any]) -> str:
    plan = document.get("plan")
    for name, part in (document | (plan if isinstance(plan, dict) else {})).items():
        if part is owner:
            return f"{name}: "
        for number, row in enumerate(part if isinstance(part, list) else (), start=1):
            if row is owner:
                return f"{name}, row {number}: "
    return ""


def _format(value: Any, indent: str) -> str:
    inner = indent + " "
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(inner + _compact(row) for row in value) + f"\n{indent}]"
    if isinstance(value, dict) and any(isinstance(part, list) for part in value.values()):
        lines = (f"{inner}{_compact(name)}: {_format(part, inner)}" for name, part in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return _compact(value)


def _compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
