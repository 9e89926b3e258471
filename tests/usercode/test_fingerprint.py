import subprocess
import sys

import pytest

from tests.commands import environment

HELPERS = "def half(x, y=0):\n    return x / 2 - y\n\ndef unused():\n    return 1\n"
MINE = """
import functools, helpers, numba, types
FACTOR = types.SimpleNamespace(a=2)
n = 77

class Rule:
    def apply(self, x):
        return x + 10

@numba.njit
def kernel(x):
    return x * 30

def bound(graph, context, *, slack=5):
    # a comment
    return Rule().apply(kernel(helpers.half(graph.n))) * FACTOR.a + (graph.name in {"p", "q", "r"})
"""
PRINT = "import mine; from raystab.usercode._fingerprint import fingerprint; print(fingerprint(mine.bound))"


def version(folder, before="", after=""):
    """The method's version as a new process sees it after an edit."""
    assert before in HELPERS + MINE
    (folder / "helpers.py").write_text(HELPERS.replace(before, after))
    (folder / "mine.py").write_text(MINE.replace(before, after))
    return subprocess.check_output([sys.executable, "-Bc", PRINT], cwd=folder, env=environment())


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return version(tmp_path_factory.mktemp("original"))


@pytest.mark.parametrize(
    "edit", [("# a comment", '"""A docstring."""\n\n'), ("return 1", "return 2"), ("77", "78")]
)
def test_comments_and_unrelated_code_keep_the_version(original, tmp_path, edit):
    assert version(tmp_path, *edit) == original


@pytest.mark.parametrize(
    "edit",
    [
        ("graph.n)", "graph.m)"),
        ("x / 2", "x / 3"),
        ("a=2", "a=3"),
        ("x, y=0", "y, x=0"),
        ("+ 10", "- 10"),
        ("30", "31"),
    ],
)
def test_a_change_to_anything_that_the_function_reaches_is_a_new_version(original, tmp_path, edit):
    assert version(tmp_path, *edit) != original
