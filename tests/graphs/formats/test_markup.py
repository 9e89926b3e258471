import io

import networkx as nx
import pytest

from raystab import InputError
from tests.graphs.samples import EDGES, GML, GRAPHML, labelled, numbered


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_what_networkx_writes_is_read_with_its_labels_and_weights(read, write, kind):
    source = kind([("Zoë", 'a "b" & [c]'), ("Zoë", "d"), ("Zoë", "d")])
    nx.set_node_attributes(source, {"Zoë": 2, "d": 0.5}, "weight")
    nx.set_edge_attributes(source, 9, "weight")
    write(source, written := io.BytesIO())
    graph = read(written.getvalue(), warns=["directed"] * source.is_directed())
    assert (labelled(graph), graph.weights.tolist()) == (set(source.edges()), [2, 1, 0.5])


@pytest.mark.parametrize(
    "text",
    [
        GML.upper(),
        GML.replace("\n", " "),
        GML.replace('Creator "a test"', 'Creator "Zoë on Monday"\nVersion 1\n# a comment'),
        GML.replace("id 3", 'id 3 label "only one" graphics [ id 9 weight 4 Line [ x 1.5 ] ]'),
        GML.replace("edge [", "edge [ source 1 target 2 ]\n  edge [", 1),
        GML.replace("source 1", 'source "1"'),
        "Roads of the old town\n" + GML,
    ],
)
def test_the_forms_of_gml_give_the_same_graph(read, text):
    graph = read(text)
    assert (labelled(graph), graph.weights.tolist()) == (EDGES, [1] * 6)


@pytest.mark.parametrize(
    "text",
    [
        GRAPHML.replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', ""),
        GRAPHML.partition("\n")[2],
        GRAPHML.replace("<node", "<g:node").replace("<edge", "<g:edge"),
        GRAPHML.replace('<node id="1"/>', '<node id="1"><data key="d9"><y:Shape>o</y:Shape></data></node>'),
    ],
)
def test_the_forms_of_graphml_give_the_same_graph(read, text):
    graph = read(text)
    assert (numbered(graph), graph.labels, graph.weights.tolist()) == (EDGES, list("123456"), [1] * 6)


def test_graphml_weights_have_a_default_and_all_their_digits(read):
    key = '<key id="w" for="node" attr.name="weight" attr.type="long"><default>3.0</default></key><graph '
    node = '<node id="1"><data key="w"> 9007199254740993 </data></node>'
    text = GRAPHML.replace("<graph ", key).replace('<node id="1"/>', node)
    assert read(text).weights.tolist() == [2**53 + 1, 3, 3, 3, 3, 3]


def test_graphml_is_decoded_as_it_declares(read):
    text = GRAPHML.replace("UTF-8", "ISO-8859-2").replace('"6"', '"Łódź"')
    assert read(text.encode("iso-8859-2")).labels[-1] == "Łódź"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GML.replace("target 5", "target 9"), "line 32: no node has the id 9"),
        (GML.replace("id 2", "id 1"), "line 8: a second node has the id 1"),
        (GML.replace("id 2", "label 2"), "line 8: this node has no id"),
        (GML.replace("id 2", "id 2 weight NAN"), "line 10: the weight 'NAN' is not a finite number"),
        (GML.replace("target 5", ""), "line 32: this edge lacks"),
        (GML.replace("target 2 ]", "target 2"), "Is a bracket missing"),
        (GML[:-2], "line 2: .* cut short"),
        (GRAPHML.replace('target="5"', 'target="9"'), "line 14: no node has the id '9'"),
        (GRAPHML.replace('id="1"/>', 'id="1"><data key="weight">x</data></node>'), "line 4: the weight 'x'"),
        (GRAPHML.replace("</graph>", "<hyperedge/></graph>"), "line 15: hyperedges"),
        (GRAPHML[:-20], "broken XML"),
        (GRAPHML.replace("<graphml", '<!DOCTYPE g [<!ENTITY a "aaa">]><graphml'), "line 2: XML entity"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_broken_file_is_refused_with_the_line(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
