"""The tables in a JSON document: lists of records or of rows, parallel lists, and maps from time to value."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from gridveil.energy_io.tables.cell_numbers import StoredNumber
from gridveil.energy_io.tables.date_columns import is_day_count
from gridveil.energy_io.tables.layout import kind_of
from gridveil.energy_io.tables.table_options import MAX_COLUMNS, MAX_ROWS, SAMPLE_ROWS

Record = dict[str, str]
Keys = tuple[str, ...]

_MAX_DEPTH = 12
_UNIT_KEY = re.compile(r"(?i)(\w*_)?units?|uom|unit_?of_?measure(ment)?")
_ZONE_KEY = re.compile(r"(?i)time_?(zone|standard)(_?(id|name))?|tz(_?(id|name))?")
_OFFSET_KEY = re.compile(r"(?i)(utc|gmt|tz|time_?zone)_?offset\w*")


@dataclass
class JsonTables:
    """What a document holds. A nested field is named by its keys, as in `main.temp`."""

    records: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))
    """Each table, by the keys that lead to it."""
    notes: dict[str, None] = field(default_factory=dict)
    """Units and time zones that stand outside the tables, as `key: value` lines."""
    times: list[str] = field(default_factory=list)
    """The first few times that stand alone, or open a list."""
    is_unclosed: bool = False

    def collect(self, value: Any, path: Keys, outer: Record) -> None:
        """Add the tables in `value`. `outer` holds the labels of the records around it."""
        if len(path) > _MAX_DEPTH:
            return
        if isinstance(value, list):
            self._add(path, _list_items(value), outer)
        elif _is_time_map(value):
            name = path[-1] if path else "value"
            items = ({"time": key, **(item if isinstance(item, dict) else {name: item})} for key, item in value.items())
            self._add(path, items, outer)
        elif isinstance(value, dict):
            self._collect_object(value, path, outer)
        else:
            self._note(path, _cell(value))

    def _collect_object(self, value: dict[str, Any], path: Keys, outer: Record) -> None:
        rest = _as_columns(value)
        names = value.get("columns", [])
        for key, item in value.items():
            if _is_column(names) and isinstance(item, list) and item and isinstance(item[0], list):
                rest[key] = [dict(zip(map(str, names), row, strict=False)) for row in item if isinstance(row, list)]
                for record, index in zip(rest[key], rest.pop("index", None) or (), strict=False):
                    record["index"] = index
                rest.pop("columns", None)
        # Lists of one length are the columns of one table, and so are maps with the same times.
        groups: dict[object, dict[str, Any]] = defaultdict(dict)
        for key, item in rest.items():
            if _is_column(item):
                groups[len(item)][key] = item
                self._note((), key if _is_time(key) else _cell(item[0]))
            elif _is_time_map(item) and not isinstance(next(iter(item.values())), dict | list):
                groups[tuple(item)].update({"time": list(item), key: list(item.values())})
            else:
                self.collect(item, (*path, key), outer)
        for columns in groups.values():
            items = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
            first_value = next((key for key in columns if key != "time"), "time")
            self._add(path if path and len(groups) == 1 else (*path, first_value), items, outer)

    def _add(self, path: Keys, items: Iterator[dict[str, Any]], outer: Record) -> None:
        inherited = None
        for item in items:
            record: Record = {}
            nested = dict(_flatten(item, (), record))
            if inherited is None:
                # The time of an outer record counts only for rows that have none of their own.
                is_dated = any(map(_is_time, record.values()))
                inherited = {name: cell for name, cell in outer.items() if not (is_dated and _is_time(cell))}
            self.records[".".join(path)].append({**inherited, **record} if inherited else record)
            if any(nested.values()):
                prefix = f"{path[-1]}." if path else "outer."
                for name in filter(_OFFSET_KEY.fullmatch, record):
                    self._note((name,), record[name])
                times = [name for name, cell in record.items() if _is_time(cell)]
                texts = [name for name, cell in record.items() if kind_of(cell) == "text"]
                labels = {prefix + name: record[name] for name in times[:1] + texts}
                self._collect_object(nested, path, {**inherited, **labels})

    def _note(self, path: Keys, cell: str) -> None:
        parent, key = ("", "", *path)[-2:]
        if _UNIT_KEY.fullmatch(parent):
            self.notes[f"{key}: ({cell})"] = None
        elif _UNIT_KEY.fullmatch(key):
            # Deep in a document, a unit describes the field that it stands under.
            self.notes[f"{parent}: ({cell})" if len(path) > 2 else f"unit: {cell.replace(' ', '')}"] = None
        elif _ZONE_KEY.fullmatch(key):
            self.notes[f"time zone: {cell}"] = None
        elif _OFFSET_KEY.fullmatch(key):
            self.notes[f"{key if key == 'utc_offset_seconds' else 'offset'}: {cell}"] = None
        elif len(self.times) < SAMPLE_ROWS and _is_time(cell):
            self.times.append(cell)


def is_json(text: str) -> bool:
    """Whether the text opens as a JSON object or list does."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*([{\[\]]|-?[\d.]+\s*,))', text))


def json_tables(text: str) -> JsonTables:
    """The tables of one document, or of one record a line. Raises ValueError."""
    if text.count("{") > MAX_ROWS * 2 or text.count("[") > MAX_ROWS * 2:
        raise ValueError(f"has more than {MAX_ROWS:,} records. Export a shorter range.")
    found = JsonTables()
    documents, found.is_unclosed = _documents(text)
    # Pages of ACN-Data that were saved one after another each keep their list under `_items`.
    is_one_per_line = len(documents) > 1 and not all(isinstance(d, dict) and "_items" in d for d in documents)
    for document in [documents] if is_one_per_line else documents:
        found.collect(document, (), {})
    found.records = _joined(found.records)
    if not found.records:
        raise ValueError("holds no list of records, no lists of values and no map from times to values.")
    return found


def field_names(records: list[Record]) -> list[str]:
    """Every field that some record has, in the order of first use. Raises ValueError."""
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > MAX_COLUMNS:
        raise ValueError(f"has more than {MAX_COLUMNS} fields. Export fewer.")
    return names


def _joined(tables: dict[str, list[Record]]) -> dict[str, list[Record]]:
    """Lists with the same fields, such as `today` and `tomorrow`, as one table with their keys in the column `list`."""
    alike: dict[frozenset[str], list[str]] = defaultdict(list)
    for path, records in tables.items():
        if names := field_names(records):
            alike[frozenset(names)].append(path)
    return {
        paths[0]: tables[paths[0]]
        if len(paths) == 1
        else [{**record, "list": path} for path in paths for record in tables[path]]
        for paths in alike.values()
    }


def _as_columns(value: dict[str, Any]) -> dict[str, Any]:
    """An object with its columns as plain lists, where they are keyed by row number or wrapped with their names."""
    if len(value) > 1 and all(isinstance(item, dict) and next(iter(item), "") == "0" for item in value.values()):
        return {key: list(item.values()) for key, item in value.items()}
    lengths = {len(item) for item in value.values() if _is_column(item) and _is_time(_cell(item[0]))}
    columns = dict(value)
    for key, item in value.items() if lengths else ():
        for series in item if isinstance(item, list) else ():
            fields = list(series.values()) if isinstance(series, dict) else []
            lists = [cells for cells in fields if _is_column(cells) and len(cells) in lengths]
            if len(lists) == 1 and (name := " ".join(text for text in fields if isinstance(text, str))):
                columns.pop(key, None)
                columns[f"{name} {len(columns)}" if name in columns else name] = lists[0]
    return columns


def _list_items(items: list[Any]) -> Iterator[dict[str, Any]]:
    names: list[str] = []
    for number, item in enumerate(items):
        if isinstance(item, dict):
            yield item
        elif not isinstance(item, list) or not _is_column(item):
            yield {"value": item}
        elif not number and all(kind_of(_cell(cell)) == "text" for cell in item):
            names = item
        else:
            first = "time" if _is_time(_cell(item[0])) else "column 1"
            numbered = (first, *(f"column {n}" for n in range(2, len(item) + 1)))
            yield dict(zip(names or numbered, item, strict=False))


def _flatten(item: dict[str, Any], path: Keys, record: Record) -> Iterator[tuple[str, Any]]:
    """Put the plain fields into `record`, and yield those that are tables themselves."""
    for key, value in item.items():
        name = ".".join((*path, key)) if path else key
        if isinstance(value, list) and len(value) == 1 and not isinstance(value[0], dict | list):
            value = value[0]
        if isinstance(value, list) or _is_time_map(value):
            yield name, value
        elif not isinstance(value, dict):
            record[name] = _cell(value)
        elif len(path) < _MAX_DEPTH:
            yield from _flatten(value, (*path, key), record)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and not any(isinstance(item, dict | list) for item in value)


def _is_time_map(value: Any) -> bool:
    return isinstance(value, dict) and bool(value) and all(_is_time(key) or _is_clock(key) for key in islice(value, 3))


def _is_clock(cell: str) -> bool:
    return cell[:1].isdigit() and kind_of(cell) == "clock"


def _is_time(cell: str) -> bool:
    if cell.isdecimal():
        return len(cell) >= len("YYYYMMDD") and (is_day_count(cell) or cell.startswith(("19", "20")))
    return not cell.isalpha() and kind_of(cell) == "date"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return StoredNumber(value)
    return value.strip() if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else ""


def _documents(text: str) -> tuple[list[Any], bool]:
    """Each document in the text, and whether the last list was left unclosed."""
    decoder = json.JSONDecoder(parse_int=str, strict=False)
    blank = re.compile(r"\s*")
    documents, position = [], 0
    try:
        while (gap := blank.match(text, position)) and gap.end() < len(text):
            document, position = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except RecursionError:
        raise ValueError("is nested too deeply to hold a table. Export it again.") from None
    except json.JSONDecodeError as error:
        # ACN-Data's download page can stop after a whole record without closing the list.
        try:
            return [decoder.decode(text.rstrip().removesuffix(",") + "]}")], True
        except (ValueError, RecursionError):
            raise ValueError(f"line {error.lineno}: is not valid JSON ({error.msg}). Export it again.") from None
    return documents, False
