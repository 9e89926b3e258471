"""GEXF, as Gephi and networkx write it.

networkx's reader expands XML entities without a limit and names no line in its errors, so it is not used.
"""

from collections.abc import Hashable, Iterator

from raystab._core.errors import InputError
from raystab.graphs._attributes import Written
from raystab.graphs._formats._declared import Declarations, labelled
from raystab.graphs._formats._lines import File
from raystab.graphs._formats._xml import parse_xml
from raystab.graphs._listing import Listing


def read(file: File) -> Iterator[Listing]:
    document = _Document(file)
    parse_xml(file, document.start, document.end)
    if document.graphs != 1:
        raise InputError(f"{file.source}: a GEXF file needs one <graph>, and this has {document.graphs}")
    listing = labelled(document.graph.listing(), document.labels)
    timed = ["the graph changes over time: every node and edge that it ever has was read"] * document.dynamic
    yield listing._replace(warnings=timed)


class _Document:
    def __init__(self, file: File) -> None:
        self.graph, self.labels, self.graphs, self.dynamic = Declarations(file), list[Hashable](), 0, False
        self._file = file
        self._open: list[str] = []
        self._titles: dict[str | None, str] = {}  # of the nodes' attributes, by id
        self._about_nodes = False  # whether the open <attributes> are the nodes'
        self._title = ""  # of the open <attribute>

    def start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if not self._open and tag != "gexf":
            raise self._file.error(line, f"this is XML, but not GEXF: it starts with <{tag}>")
        if tag == "graph":
            self.graphs += 1
            self.graph.directed = attributes.get("defaultedgetype") == "directed"
            self.dynamic = attributes.get("mode") == "dynamic"
        elif tag == "attributes":
            self._about_nodes = attributes.get("class") == "node"
        elif tag == "attribute" and self._about_nodes:
            self._title = self._titles[attributes.get("id")] = attributes.get(
                "title", attributes.get("id", "")
            )
        elif tag == "node":
            if "node" in self._open:
                raise self._file.error(line, "nodes within nodes are not supported")
            self.graph.add_vertex(line, attributes.get("id"))
            self.labels.append(attributes.get("label"))
        elif tag == "edge":
            self.graph.add_edge(line, attributes.get("source"), attributes.get("target"))
            self.graph.directed |= attributes.get("type") == "directed"
        elif tag == "attvalue" and self._open[-2:] == ["node", "attvalues"]:
            key = attributes.get("for", attributes.get("id", ""))
            self.graph.set_attribute(
                line, len(self.labels) - 1, self._titles.get(key, key), attributes.get("value", "")
            )
        self._open.append(tag)

    def end(self, text: str, line: int) -> None:
        if self._open.pop() == "default" and self._open[-1:] == ["attribute"] and self._about_nodes:
            self.graph.attributes.defaults[self._title] = Written(text, line)
