"""Expand an experiment's graph entries into graphs."""

import glob
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from raystab._errors import InputError, nearest, unknown
from raystab.graphs._catalog import find_construction, find_entries, names
from raystab.graphs._generators import GENERATORS
from raystab.graphs._graph import Graph, altered
from raystab.graphs._load import load_graphs
from raystab.sweep._grid import each, grid, grid_size
from raystab.trial._parameters import Parameters


def least_graphs(entry: Any) -> int:
    """A lower bound on how many graphs an entry makes, found without making them."""
    if isinstance(entry, Mapping) and len(entry) == 1 and next(iter(entry)) in GENERATORS:
        return grid_size(next(iter(entry.values())))
    return 1


def expand_graphs(entry: Any, folder: Path) -> Iterator[Graph]:
    """What `load_graph` takes, a glob, ``{"path": ..., options}`` or ``{generator: {name: values}}``."""
    if not isinstance(entry, Mapping):
        yield from _load(entry, folder)
    elif "path" in entry:
        parameters = Parameters(_load_entry, "a graph's entry", skip=1)
        both_ways = len(each(entry.get("complement"))) > 1
        for options in map(parameters.bind, grid(entry)):
            suffix = "-complement" if both_ways and options["complement"] else ""
            yield from (altered(graph, name=graph.name + suffix) for graph in _load_entry(folder, **options))
    elif strangers := [key for key in entry if key not in GENERATORS and key != "complement"]:
        raise unknown("key", str(strangers[0]), ["path", *GENERATORS], " in a graph's entry")
    elif len(entry.keys() - {"complement"}) != 1:
        raise InputError("a graph's entry needs a path, or one generator")
    else:
        [name] = entry.keys() - {"complement"}
        parameters = Parameters(GENERATORS[name], f"generator {name!r}")
        for given in grid(entry[name]):
            graph = GENERATORS[name](**parameters.bind(given))
            yield from expand_graphs({"path": graph, "complement": entry.get("complement", False)}, folder)


def _load_entry(
    folder: Path,
    path: Any,
    complement: bool = False,
    format: str | None = None,
    allow_truncated: bool = False,
) -> Iterator[Graph]:
    return _load(path, folder, complement=complement, format=format, allow_truncated=allow_truncated)


def _load(source: Any, folder: Path, **options: Any) -> Iterator[Graph]:
    if source is None:
        raise InputError("a graph's entry is empty")
    if isinstance(source, str | os.PathLike | int | float):
        sources: list[Any] = _files(str(source), folder)
    else:
        sources = [source]
    for found in sources:
        yield from load_graphs(found, **options)


def _files(text: str, folder: Path) -> list[Any]:
    """The files that a name or a glob means, relative to the experiment; a catalog name stays as it is."""
    text = os.path.expanduser(text)
    path = folder / text
    if os.path.isfile(path):
        return [path]
    if not any(wildcard in text for wildcard in "*?["):
        if find_entries(text) or find_construction(text):
            return [text]
        if os.sep in text or os.path.isdir(path):
            return [path]
        guess = nearest(text, [*names(), *(file.name for file in folder.iterdir())])
        raise InputError(f"no file or catalog graph is named {text!r}. Did you mean {guess!r}?")
    matches = [folder / name for name in sorted(glob.glob(text, root_dir=folder, recursive=True))]
    if files := [match for match in matches if match.is_file()]:
        return files
    raise InputError(f"no file matches {text!r} in {folder.absolute()}")
