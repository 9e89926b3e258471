"""What a table of a report shows. An experiment can name its tables, so they are checked before it runs."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from raystab._core.errors import InputError, unknown

MEASURES = ("result", "bound", "lower", "gap", "gap-closed", "time", "nodes", "cuts", "memory")
GROUPS = (
    *("graph", "n", "m", "p", "density", "weighted", "method", "seed", "status"),
    *("time_limit", "memory_limit", "cores", "host", "cpu_model"),
)

# What a report adds to a label, to tell apart the versions of a method or several runs.
_ORIGIN = r"( version:\S+)?( @.+)$|( version:\S+)$"


class Table(NamedTuple):
    measure: str = "result"
    by: tuple[str, ...] = ("graph",)
    baseline: str | None = None
    published: bool = True
    shift: float = 10.0
    title: str | None = None
    columns: tuple[tuple[str, str | None], ...] = ()  # The methods to show, each with its new heading if any.
    label: str | None = None


def make_table(options: Any, groups: tuple[str, ...] = GROUPS) -> Table:
    """From a mapping of options, or a measure alone."""
    options = {"measure": options} if isinstance(options, str) else options
    if not isinstance(options, Mapping):
        raise InputError(f"a table is a measure or a mapping of options, not {options!r}")
    for key in options:
        if key not in Table._fields:
            raise unknown("key", key, Table._fields, " of a table")
    table = Table(**options)
    if table.measure not in MEASURES and not str(table.measure).startswith("stats."):
        raise unknown("measure", table.measure, [*MEASURES, "stats.NAME"])
    by = table.by if isinstance(table.by, list | tuple) else str(table.by).replace(",", " ").split()
    for column in by or [""]:
        if column not in groups and not str(column).startswith(("params.", "stats.")):
            raise unknown("column", column, [*groups, "params.NAME", "stats.NAME"], " to group by")
    if not isinstance(table.published, bool):
        raise InputError(f"published must be true or false, not {table.published!r}")
    if isinstance(table.shift, bool) or not isinstance(table.shift, int | float) or not 0 < table.shift < 1e9:
        raise InputError(f"shift must be a positive number of seconds, not {table.shift!r}")
    if table.label is not None and not re.fullmatch(r"[A-Za-z0-9:.-]+", str(table.label)):
        raise InputError(f"a table's label may have letters, digits and : . - only, unlike {table.label!r}")
    baseline, title, label = (
        None if text is None else str(text) for text in (table.baseline, table.title, table.label)
    )
    texts: dict[str, Any] = {"baseline": baseline, "title": title, "label": label}
    return table._replace(by=tuple(dict.fromkeys(by)), columns=_columns(table.columns), **texts)


def _columns(given: Any) -> tuple[tuple[str, str | None], ...]:
    """From a mapping of methods to headings, or a list of methods, "METHOD as HEADING" or pairs."""
    entries = given.items() if isinstance(given, Mapping) else [given] if isinstance(given, str) else given
    columns = []
    for entry in entries if isinstance(entries, Iterable) else [entries]:
        if isinstance(entry, str):
            entry = entry.partition(" as ")[::2]
        elif isinstance(entry, Mapping) and len(entry) == 1:
            [entry] = entry.items()
        if not isinstance(entry, list | tuple) or len(entry) != 2:
            raise InputError(f"a column is a method, or 'METHOD as HEADING', not {entry!r}")
        columns.append((str(entry[0]).strip(), None if entry[1] in (None, "") else str(entry[1]).strip()))
    return tuple(columns)


def headings(table: Table, labels: list[str]) -> dict[str, str]:
    """The labels that the table shows, in order, each with its heading."""
    chosen: dict[str, str] = {}
    methods = list(dict.fromkeys(map(_without_origin, labels)))
    for wanted, heading in table.columns:
        names_origin = re.search(_ORIGIN, wanted) and any(_without_origin(label) != label for label in labels)
        method = find_label(wanted, labels if names_origin else methods, "column")
        for label in (label for label in labels if method in (label, _without_origin(label))):
            chosen[label] = label if heading is None else heading + label.removeprefix(method)
    if len(set(chosen.values())) < len(chosen):
        raise InputError("two columns have the same heading")
    return chosen or {label: label for label in labels}


def baseline_of(table: Table, labels: list[str]) -> str:
    """The label of the method that the others are compared with. It may be named by its heading."""
    shown = {heading: label for label, heading in headings(table, labels).items()}
    if table.baseline is None:
        return next(iter(shown.values()))
    return shown.get(table.baseline) or find_label(table.baseline, labels, "baseline")


def find_label(wanted: str, labels: list[str], role: str) -> str:
    """This label, or the only one that has all of its words."""
    matches = [label for label in labels if set(wanted.split()) <= set(label.split())]
    if wanted in labels or len(matches) == 1:
        return wanted if wanted in labels else matches[0]
    raise unknown(role, wanted, matches or labels)


def _without_origin(label: str) -> str:
    return re.sub(_ORIGIN, "", label)
