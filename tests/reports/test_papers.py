"""Tables as papers print them, studies of parameters, and figures for a column's width."""

import re
import subprocess

import networkx as nx
import numpy as np
import pytest
from matplotlib.text import Text

import raystab
from raystab import InputError, report
from raystab.graphs._catalog import find_entries
from raystab.reports._report import Report
from raystab.reports._runs import gather
from raystab.sweep._plan import plan_trials
from raystab.sweep._store import StoreWriter
from tests.commands import ROOT
from tests.reports.frames import frame, store, trial
from tests.reports.test_formats import has_latex

STUDY = frame(
    trial("a", "exact", "optimal", 4, 4, 0.5, basis="search"),
    trial("a", "cuts", upper=4.321, seconds=2, stats={"cuts": 1200}),
    trial("a", "theta", upper=4.5, seconds=1),
    trial("b", "exact", "time_limit", 6, 9, 8, basis="search", time_limit=8),
    trial("b", "cuts", upper=8, seconds=4, stats={"cuts": 30}, time_limit=8),
    trial("b", "theta", upper=7.001, seconds=3, time_limit=8),
)
pytestmark = pytest.mark.filterwarnings("ignore:times are not comparable")


def rows(made):
    """The first table's heading and rows, as Markdown has them."""
    table = made.render("markdown").split("\n\n")[1].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table if "--:" not in line]


def test_several_measures_stand_under_each_method_beside_the_reference():
    options = {"measures": "bound,cuts,time", "reference": "exact", "columns": ["cuts", "theta"]}
    assert rows(report(STUDY, **options, show="density,alpha", digits=2, mean=True)) == [
        ["graph", "density", "α", "cuts: bound", "cuts: cuts", "cuts: time", "theta: bound", "theta: time"],
        ["a", "0.50", "4", "**4.33**", "1,200", "2.00", "4.50", "**1.00**"],
        ["b", "0.50", "≥ 6", "8.00", "30", "4.00", "**7.01**", "**3.00**"],
        ["mean", "", "", "6.17", "615", "3.00", "5.76", "2.00"],
    ]


def test_the_reference_does_not_compete():
    cells = report(STUDY, measure="bound", reference="exact").cells
    assert cells.filter("best")["label"].to_list() == ["cuts", "theta"]


@pytest.mark.parametrize("measure", ["bound", "result", "gap"])
def test_a_users_bound_wins_only_once_it_is_verified(measure):
    trials = frame(trial("a", "mine", lower=2, upper=3, basis="user"), trial("a", "theta", lower=2, upper=4))
    made = report(trials, measure=measure)
    assert (made.cells["best"].to_list(), "(" in rows(made)[1][3]) == ([False, True], True)
    assert made.summary["wins"].to_list() == [0, 1]
    made = report(trials.with_columns(verdict=trials["label"].replace({"mine": "verified"})), measure=measure)
    assert (made.cells["best"].to_list(), "(" in rows(made)[1][3]) == ([True, False], False)


def test_only_the_headings_that_are_asked_for_are_latex():
    headings = {"theta": r"$\vartheta$", "alpha": r"$\alpha(G)$", "time": "$t$"}
    text = report(
        STUDY,
        measures=["bound", "time"],
        show=["alpha"],
        columns=["theta", "cuts as $c$"],
        latex_headings=headings,
    ).render("latex")
    assert all(part in text for part in [*headings.values(), r"\$c\$"])
    with pytest.raises(InputError, match="Did you mean 'theta'"):
        report(STUDY, latex_headings={"thetas": "x"}).render("latex")


def test_one_parameter_goes_down_and_another_across():
    trials = [
        trial(graph, f"mine p={p} q={q}", upper=10.0 * p + q + (graph == "b"), params={"p": p, "q": q})
        for graph in "ab"
        for p in (1, 2)
        for q in (10, 5)
    ]
    assert rows(report(frame(*trials), measure="bound", by="params.p", across="params.q")) == [
        ["params.p", "q=5", "q=10"],
        ["1", "**15.50**", "20.50"],
        ["2", "**25.50**", "30.50"],
    ]


def test_entries_compete_only_on_the_same_graphs():
    trials = frame(
        trial("small", "cuts", upper=5, n=10),
        trial("small", "theta", upper=4, n=10),
        trial("large", "cuts", upper=8, n=20),
        trial("large", "theta", upper=9, n=20),
    )
    cells = report(trials, measure="bound", by="seed", across="n").cells
    assert sorted(cells.filter("best")["label"]) == ["cuts n=20", "theta n=10"]


def test_the_primal_measures():
    steps = [{"seconds": 1.0, "lower": 5.0, "upper": None}, {"seconds": 3.0, "lower": 8.0, "upper": None}]
    trials = frame(
        trial("a", "slow", lower=8, seconds=4, time_limit=10, trace=steps),
        trial("a", "good", lower=10, seconds=2, time_limit=10),
    )

    def values(measure, **options):
        return report(trials, measure=measure, **options).cells["value"].to_list()

    assert values("primal-gap") == pytest.approx([20, 0])
    assert values("primal-integral") == pytest.approx([1 + 2 * 0.5 + 7 * 0.2, 1])
    assert values("time-to-target") == [None, 1]
    assert values("time-to-target", target="80%") == values("time-to-target", target=7) == [3, 1]


def test_a_varied_parameter_is_named_at_its_default_and_the_plain_name_still_finds_it():
    methods = [{"mkk": {"engine": ["core", "admm"]}}]
    experiment = raystab.Experiment(graphs="paley5", methods=methods, tables={"baseline": "mkk"})
    labels = [each.call.label for each in plan_trials(experiment)]
    assert labels == ["mkk engine=core", "mkk engine=admm"]
    made = report(frame(*(trial("a", label, upper=3) for label in labels)), baseline="mkk")
    assert set(made.summary["baseline"]) == {"mkk engine=admm"}


def test_graphs_bring_their_names_and_metadata(tmp_path):
    graphs = [nx.Graph([(0, v)], name=f"own{v}", family=family) for v, family in enumerate("xxy", 1)]
    graphs.append({"gnp": {"n": 5, "p": 0.25, "seed": 7}})
    experiment = raystab.Experiment(graphs=graphs, methods="theta", tables={"by": ["family", "graph_seed"]})
    instances = [each.instance for each in plan_trials(experiment)]
    folder = store(tmp_path, [trial(each.name, "theta", upper=2.0 + i) for i, each in enumerate(instances)])
    with StoreWriter(folder) as writer:
        writer.write_metadata({each.name: each.metadata for each in instances})
    assert raystab.load(folder).select("graph", "family", "p", "graph_seed").rows()[2:] == [
        ("own3", "y", None, None),
        ("gnp-5-0.25-7", None, 0.25, 7),
    ]
    assert rows(report(folder, measure="bound", by="family"))[1:3] == [["x", "2.50"], ["y", "4"]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"digits": -1}, "digits must be"),
        ({"show": "alfa"}, "Did you mean 'alpha'"),
        ({"measures": "result,time"}, "two columns already"),
        ({"reference": "exakt"}, "unknown reference"),
        ({"mean": "median"}, "unknown mean"),
        ({"target": "most"}, "a table's target"),
    ],
)
def test_a_wrong_option_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        report(STUDY, **options)


def made_up_run(name):
    """An experiment file's report, on its own graphs and labels, with figures as wide as real ones."""
    experiment, rng = (
        raystab.Experiment.from_file(ROOT / f"experiments/{name}.yaml"),
        np.random.default_rng(0),
    )
    trials = []
    for entry in find_entries(experiment._graphs[0]):
        for call in experiment._calls():
            names = "cuts", "nodes", "lps", "cliques", "core_rows"
            stats = {name: int(rng.integers(10**6)) for name in names} | {"root_upper": entry.alpha * 1.234}
            ending = "time_limit" if rng.random() < 0.2 else "finished"
            more = {"n": entry.n, "m": entry.m, "stats": stats, "time_limit": 5400}
            trials.append(
                trial(
                    entry.name,
                    call.label,
                    ending,
                    entry.alpha,
                    entry.alpha * rng.uniform(1, 2),
                    999.9,
                    **more,
                )
            )
    return Report(gather(frame(*trials), verified=False).trials, experiment._tables, name)


@pytest.mark.slow
@pytest.mark.skipif(not has_latex(), reason="needs LaTeX with lmodern, booktabs and longtable")
@pytest.mark.parametrize(
    "name", ["nodal-dimacs", "cg-closure", "ellipsoid-branch", "mkk-dimacs", "branch-cut-dimacs"]
)
def test_each_papers_table_compiles_as_it_is(name, tmp_path):
    text = made_up_run(name).render("latex")
    preamble = r"\documentclass{article}" + re.search(r"\\usepackage{.*}", text)[0]
    (tmp_path / "t.tex").write_text(f"{preamble}\\begin{{document}}\n{text}\\end{{document}}")
    for _ in range(2):
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True)
    assert not re.search("Overfull|too large", (tmp_path / "t.log").read_text(errors="replace"))
    assert "(part" not in text.split(r"\label")[0]


def test_very_many_parts_are_no_floats():
    wide = frame(*(trial("a", f"method{number}", upper=1234.5) for number in range(90)))
    assert r"\begin{table}" not in report(wide).render("latex")


@pytest.mark.parametrize("name", ["profile", "solved", "bounds", "gaps"])
def test_a_figure_fits_a_column(name):
    labels = [f"formulation cliques={kind} nodal=reduced prove=heuristic" for kind in ("cover-tight", "none")]
    labels += ["exact", "theta", "cg-strengthened recipe=paper"]
    trials = [
        trial(f"brock200_{g}", label, "optimal", 5, 5 + g + m, 1.0 + g * m, m=2 + g)
        for g in range(4)
        for m, label in enumerate(labels)
    ]
    figure = report(frame(*trials)).figure(name, size=(3.3, 2.5))
    figure.draw_without_rendering()
    [axes] = figure.axes
    texts = [axes.title, axes.xaxis.label, axes.yaxis.label, *figure.legends[0].findobj(Text)]
    for box in (text.get_window_extent() for text in texts if text.get_text()):
        assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners())
    assert axes.get_position().height > 0.3
