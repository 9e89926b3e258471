"""Graphs and weights that arrive as Python objects, and weights from a second file."""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import rustworkx

from raystab import InputError, InputWarning, load_graph

PAIRS = [("Ann", "Bo"), ("Bo", "Cy")]
NETWORK = nx.Graph(PAIRS)
OBJECTS = {
    "pairs": lambda: PAIRS,
    "a generator": lambda: (list(pair) for pair in PAIRS),
    "a view of edges": lambda: NETWORK.edges,
    "a dict of lists": lambda: {"Ann": ["Bo"], "Bo": ["Ann", "Cy"]},
    "a dict of dicts": lambda: nx.to_dict_of_dicts(NETWORK),
    "columns": lambda: {"u": ["Ann", "Bo"], "v": ["Bo", "Cy"]},
    "a frame of lists": lambda: pl.DataFrame({"node": ["Ann", "Bo"], "near": [["Bo"], ["Ann", "Cy"]]}),
    "pandas": lambda: pd.DataFrame(PAIRS),
    "pandas with headings": lambda: pd.DataFrame({"id": [7, 8], "from": ["Ann", "Bo"], "to": ["Bo", "Cy"]}),
    "a pandas matrix": lambda: nx.to_pandas_adjacency(NETWORK),
    "Polars": lambda: pl.DataFrame(PAIRS, schema=["u", "v"], orient="row"),
    "lazy Polars": lambda: pl.LazyFrame(PAIRS, schema=["u", "v"], orient="row"),
    "igraph": lambda: igraph.Graph.TupleList(PAIRS),
    "rustworkx": lambda: rustworkx.networkx_converter(NETWORK),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", OBJECTS)
def test_an_object_keeps_its_labels(kind):
    assert nx.utils.edges_equal(load_graph(OBJECTS[kind]()).to_networkx().edges, PAIRS)


def test_reading_an_object_imports_none_of_those_libraries():
    program = (
        "import sys, raystab; raystab.load_graph([(1, 2)]);"
        "print(sorted({'pandas', 'igraph', 'rustworkx'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.mark.parametrize("number", [Decimal("0.5"), Fraction(1, 2), np.float32(0.5), np.array(0.5)])
def test_a_weight_may_be_of_any_numeric_type(number):
    network = nx.path_graph(2)
    network.nodes[0]["weight"] = number
    assert load_graph(network).weights.tolist() == [0.5, 1]


def test_an_attribute_under_another_name_is_pointed_out():
    network = igraph.Graph([(0, 1)], vertex_attrs={"cost": [2, 3]})
    with pytest.warns(InputWarning, match="weight_attribute"):
        assert load_graph(network).weights.tolist() == [1, 1]
    assert load_graph(network, weight_attribute="cost").weights.tolist() == [2, 3]


@pytest.mark.parametrize(
    "weights",
    [
        [1.5, 2, 1000],
        np.array([1.5, 2, 1000]),
        {"Cy": 1000, "Ann": Decimal("1.5"), "Bo": 2},
        pd.Series([2, 1000, 1.5], ["Bo", "Cy", "Ann"]),
    ],
    ids=type,
)
def test_weights_may_be_a_sequence_or_a_mapping(weights):
    assert load_graph(PAIRS, weights=weights).weights.tolist() == [1.5, 2, 1000]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2\n1000\n",
        "weight\r\n1.5\r\n2\r\n1e3",
        "1.5 2 1000\n",
        "Cy 1000\nAnn 1.5\nBo 2\n",
        '\ufeffname,weight\r\n"Bo",2\r\nCy,"1,000.0"\r\nAnn,1.5\r\n,\r\n',
        "Name;Gewicht\nBo;2\nCy;1000\nAnn;1,5\n",
        "cost,name\n1000,Cy\n1.5,Ann\n2,Bo\n",
        "Label,Id,weight\nfirst,Ann,1.5\nsecond,Bo,2\nthird,Cy,1000\n",
        "weight,size\n1.5,7\n2,8\n1000,9\n",
        ",label,weight\n0,Cy,1000\n1,Ann,1.5\n2,Bo,2\n",
    ],
)
def test_weights_may_be_a_file_as_spreadsheets_save_it(saved, text):
    assert load_graph(PAIRS, weights=saved(text)).weights.tolist() == [1.5, 2, 1000]


def test_a_column_of_weights_is_chosen_by_its_heading(saved):
    path = saved("node,cost,gain\nAnn,1,4\nBo,2,5\nCy,3,6\n")
    assert load_graph(PAIRS, weights=path, weight_attribute="gain").weights.tolist() == [4, 5, 6]
    with pytest.raises(InputError, match="line 1: there are 3 columns"):
        load_graph(PAIRS, weights=path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n2\n", "has 2 weights, but the graph has 3 vertices"),
        ("Ann,1\nBo,2\n", "no weight for vertex 'Cy'"),
        ("Ann,1\nBob,2\nCy,3\n", "line 2: the graph has no vertex 'Bob' .did you mean 'Bo'"),
        ("Ann,1\nBo,much\nCy,3\n", "line 2: the weight 'much' is not a finite number"),
        ("Ann,1\nBo,2\nAnn,3\n", "line 3: vertex 'Ann' has a second weight"),
        ("Ann;1,250\nBo;2\nCy;3\n", "line 1: '1,250' may have decimals or thousands"),
        ("Ann;1.200\nBo;950\nCy;3\n", "line 1: '1.200' may have decimals or thousands"),
        ("", "holds no weights"),
    ],
)
def test_faulty_weights_are_refused_with_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        load_graph(PAIRS, weights=saved(text))
