import polars as pl
import pytest

import raystab
from raystab import InputError, InputWarning, report
from raystab.reports._numbers import lower_text, upper_text
from tests.commands import raystab as command
from tests.reports.frames import frame, trial


def lines(results, **options):
    return [" ".join(line.split()) for line in str(report(results, **options)).splitlines()]


def test_graphs_are_rows_and_methods_are_columns_and_trouble_shows():
    results = frame(
        trial("[red]a", "exact", "optimal", 2.0, 2.0),
        trial("[red]a", "theta", upper=2.2301),
        trial("b", "exact", "time_limit", 2.0, 4.0),
        trial("b", "theta", "error"),
    )
    assert lines(results)[1:3] == ["exact theta", "graph n m bound time bound time"]
    assert lines(results)[4:6] == ["[red]a 5 5 ★ 2* ★ 1.50 ≤ 2.24 1.50", "b 5 5 ★ 2..4 1.50 t 1.50 e"]
    assert "Marks: * proven optimal; t time limit; e error." in lines(results)


def test_seeds_share_a_cell_that_counts_their_failures():
    results = frame(trial("a", "search", lower=2.0), trial("a", "search", "error", lower=1.0, seed=1))
    assert lines(results)[4] == "a 5 5 ≥ 2 1.50 e1"


def test_gaps_are_against_the_best_set_and_a_baseline():
    results = frame(
        trial("a", "weak", upper=30.0), trial("a", "strong", upper=22.0), trial("a", "search", lower=20.0)
    )
    cells = report(results, measure=["gap", "gap-closed"]).cells
    assert cells["value"].to_list() == [50, 10, None, 0, 80, None]
    assert cells["best"].to_list() == [False, True, False] * 2
    assert report(results, measure="gap-closed", baseline="strong").cells["value"][0] == -400


def test_rows_are_grouped_by_any_column():
    results = frame(
        trial("gnp-5-0.3-1", "x", stats={"nodes": 10, "cuts": {"a": 1, "b": 2}}, params={"k": "u"}),
        trial("gnp-5-0.3-2", "x", stats={"nodes": 20, "scip_nodes": 10}, params={"k": "v"}),
        trial("gnp-5-0.1-1", "x", stats={"nodes": 7}, params={"k": "v"}),
    )
    assert lines(results, measure="nodes", by="n,p")[3:5] == ["5 0.1 7", "5 0.3 20"]
    assert lines(results, measure="cuts", by="params.k")[3:5] == ["u 3", "v"]
    assert lines(results.with_columns(mine=pl.lit("all")), measure="stats.nodes", by="mine")[3] == "all 12.3"


def test_a_column_may_be_named_like_one_of_the_reports_own():
    results = frame(trial("a", "x", lower=2.0, upper=3.0, time_limit=9)).with_columns(
        alpha=1000, p=7, value=4
    )
    assert "9 7 4 50" in lines(results, measure="gap", by="time_limit,p,value")


def test_the_summary_of_a_case_worked_out_by_hand():
    slow = [
        trial(f"g{i}", "slow", "optimal", seconds=seconds) for i, seconds in enumerate([30, 6, 54, 14, 26])
    ]
    slow[2] |= {"status": "error", "seconds": 0.1}
    quick = [
        trial(f"g{i}", "quick", "optimal", seconds=seconds) for i, seconds in enumerate([10, 7, 6, 2, 8])
    ]
    first, second = report(
        frame(*slow, *quick).with_columns(time_limit=54.0), measure="time"
    ).summary.to_dicts()
    means = (40 * 16 * 64 * 24 * 36) ** 0.2 - 10, (20 * 17 * 16 * 12 * 18) ** 0.2 - 10
    assert (first["mean_seconds"], second["mean_seconds"]) == pytest.approx(means)
    assert (first["speed_up"], second["speed_up"]) == pytest.approx((1, means[0] / means[1]))
    assert [(row["trials"], row["optimal"], row["error"], row["wins"]) for row in (first, second)] == [
        (5, 4, 1, 1),
        (5, 5, 0, 4),
    ]
    # Only the smallest of five differences has the other sign: 2 of 32 patterns on each side are as extreme.
    assert (first["p_value"], second["p_value"]) == (None, pytest.approx(4 / 32))


def test_a_time_out_is_never_the_best_time():
    results = frame(trial("a", "x", "time_limit", time_limit=1), trial("a", "y", seconds=5.0, time_limit=1))
    assert lines(results, measure="time")[3] == "a 5 5 1.00 t ★ 5.00"


def test_published_bounds_stand_beside_catalog_graphs_alone():
    size = {"n": 171, "m": 5100}
    text = str(report(frame(trial("keller4", "mkk", upper=13.0, **size)), measure="bound"))
    assert all(part in text for part in ("13.17", "13.15", "Giandomenico"))
    assert report(frame(trial("keller4", "mkk", upper=22.0, **size)), measure="gap").cells["value"][0] == 100
    for other in ({"n": 171, "m": 9435}, size | {"weighted": True}):
        assert "13.17" not in str(
            report(frame(trial("keller4", "mkk", upper=13.0, **other)), measure="bound")
        )


def test_mixed_hardware_is_warned_of():
    with pytest.warns(InputWarning, match="one; two"):
        text = report(frame(trial("a", "x"), trial("b", "x", cpu_model="two"))).render("markdown")
    assert "different processors" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "tim"}, "'time'"),
        ({"by": "densty"}, "'density'"),
        ({"baseline": "y"}, "baseline 'y'"),
        ({"shift": 0}, "shift"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        report(frame(trial("a", "x")), **options)


@pytest.mark.slow
def test_an_experiments_own_tables_end_its_run_and_are_its_report(ray_cluster, tmp_path):
    text = "graphs: paley13\nmethods: [exact, theta]\ntables:\n  - {measure: gap, title: Mine}\n  - time\n"
    (file := tmp_path / "e.yaml").write_text(text)
    raystab.run(file, out=tmp_path / "out")
    ran, reported = command("run", file, "--out", tmp_path / "out"), command("report", tmp_path / "out")
    assert ran.stdout == reported.stdout
    assert ran.stdout.startswith("Mine\n")
    assert "20.2" in ran.stdout
    assert (
        command("report", tmp_path / "out", "--out", tmp_path / "t.tex", "--plots", tmp_path).returncode == 0
    )
    assert "caption{Mine}" in (tmp_path / "t.tex").read_text()
    assert (tmp_path / "profile.pdf").exists()
    file.write_text(text.replace("- time", "- {baseline: thta}"))
    with pytest.raises(InputError, match="line 5: unknown baseline 'thta'"):
        raystab.run(file, out=tmp_path / "out")


@pytest.mark.parametrize(
    ("value", "lower", "upper"),
    [
        (2.5, "2.50", "2.50"),
        (27.451, "27.45", "27.46"),
        (1.23456e-7, "1.234e-7", "1.235e-7"),
        (4e22, "4e+22", "4e+22"),
    ],
)
def test_printed_bounds_are_rounded_outward(value, lower, upper):
    assert (lower_text(value), upper_text(value)) == (lower, upper)
