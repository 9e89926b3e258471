"""Each paper's folder maps the paper to the code, and the map must stay true."""

import importlib
import pkgutil
import re

import pytest

FOLDERS = ["_nodal", "_chvatal_gomory", "_ellipsoids", "_lift_project", "_branch_cut"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_name_in_a_papers_map_exists(folder):
    text = importlib.import_module(f"raystab.methods.{folder}").__doc__
    names = re.findall(r"\b[a-z]\w+(?:\.\w+)+", text)
    assert len(names) > 8
    for name in names:
        is_absolute = name.split(".")[0] in ("cuts", "methods", "relaxations", "solvers", "tasks")
        assert pkgutil.resolve_name(f"raystab.{name}" if is_absolute else f"raystab.methods.{folder}.{name}")
