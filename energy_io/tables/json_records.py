"""A JSON list of records as a table. ACN-Data keeps its list under `_items`."""

import json
import re
from typing import Any

from gridveil.energy_io.tables.cell_numbers import StoredNumber
from gridveil.energy_io.tables.table_options import MAX_COLUMNS, MAX_ROWS

_MAX_DEPTH = 3


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{\]])', text))


def json_records(text: str) -> tuple[list[str], list[dict[str, Any]], bool]:
    """The field names, the records, and whether the list was left unclosed. Raises ValueError."""
    if text.count("{") > MAX_ROWS:
        raise ValueError(f"has more than {MAX_ROWS:,} records. Export a shorter range.")
    documents, is_unclosed = _documents(text)
    is_one_per_line = len(documents) > 1 and not all(isinstance(d, dict) and "_items" in d for d in documents)
    found = documents if is_one_per_line else [item for d in documents for item in _longest_list(d, 0)]
    records = [record if isinstance(record, dict) else {} for record in found]
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise ValueError("holds no list of records. Export it again.")
    if len(names) > MAX_COLUMNS:
        raise ValueError(f"has more than {MAX_COLUMNS} fields. Export fewer.")
    return names, records, is_unclosed


def json_cell(value: object) -> str:
    if isinstance(value, float):
        return StoredNumber(value)
    return value.strip() if isinstance(value, str) else ""


def _documents(text: str) -> tuple[list[Any], bool]:
    decoder = json.JSONDecoder(parse_int=str, strict=False)
    blank = re.compile(r"\s*")
    documents, position = [], 0
    try:
        while (gap := blank.match(text, position)) and gap.end() < len(text):
            document, position = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except RecursionError:
        raise ValueError("is nested too deeply to be a list of records. Export it again.") from None
    except json.JSONDecodeError as error:
        # ACN-Data's download page can stop after a whole record without closing the list.
        try:
            return [decoder.decode(text.rstrip().removesuffix(",") + "]}")], True
        except (ValueError, RecursionError):
            raise ValueError(f"line {error.lineno}: is not valid JSON ({error.msg}). Export it again.") from None
    return documents, False


def _longest_list(document: Any, depth: int) -> list[Any]:
    if isinstance(document, list):
        return document if any(isinstance(item, dict) for item in document) else []
    if not isinstance(document, dict) or depth == _MAX_DEPTH:
        return []
    inner = [document["_items"]] if "_items" in document else document.values()
    return max((_longest_list(value, depth + 1) for value in inner), key=len, default=[])
