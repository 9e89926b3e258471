"""Aggregates benchmark results into the entries of a report table, and into a summary of each method."""

import numpy as np
import polars as pl

from raystab._core.threads import IMPORTING
from raystab.reports._measures import ABOUT_BOUNDS, TROUBLES, describe, group_column, is_unverified, values
from raystab.reports._runs import IDENTITY, NOT_RUN, ended
from raystab.sweep._tables import Table

# Two values count as tied if they differ by at most this fraction.
_TIE = 1e-9
_CELL_COLUMNS = (
    *("measure", "label", "value", "lower", "upper", "seconds", "trials", "optimal", "missing", "best"),
    *("spread", "seconds_spread", "fastest", "basis", "verdict", "unverified", NOT_RUN),
)


def unclashing(table: Table) -> Table:
    """Rename any column that a report table groups by, if it would clash with a column of aggregates.

    `table` holds the table's options, and a changed copy is returned. Aggregation adds columns such as
    `value`, `best` and `seconds`. So grouping by "seconds", for example, becomes grouping by "by seconds".
    """
    return table._replace(
        by=tuple(f"by {name}" if name in (*_CELL_COLUMNS, *TROUBLES) else name for name in table.by)
    )


def measured(trials: pl.DataFrame, table: Table, baseline: str) -> pl.DataFrame:
    """Add the columns that one report table needs to `trials`, a frame with a row per benchmark result.

    These are the columns that the table groups by (`table.by`), and `value`, the quantity that it shows
    (`table.measure`), such as the time. If that quantity is the gap closed, it is relative to the bound of
    the method `baseline`. If the same trial occurs twice in a group, only its last row is kept.
    """
    trials = trials.with_columns(group_column(trials, name) for name in table.by)
    is_last = pl.struct(list(dict.fromkeys([*IDENTITY, *table.by]))).is_last_distinct()
    trials = trials.filter(is_last | (pl.col("status") == NOT_RUN))
    return trials.with_columns(value=values(trials, table, baseline))


def cells(trials: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Aggregate benchmark results into the entries of a report table, and return a frame of the entries.

    `trials` has a row for each run of a method on a graph. These are grouped by method and by the columns
    `table.by`, and each group is one entry. Its `value` is the mean of the quantity that the table shows.

    `best` flags the entries that beat or tie the other methods in their table row. `fastest` flags the
    quickest of those in the row whose trials all proved optimality. An entry is compared only with those
    that cover the same graphs.

    An entry cannot be `best` if one of its trials lacks a value, or if it is an unverified bound from user
    code. When times or node counts are compared, it cannot be `best` if a trial was cut short. The reference
    method, which only supplies each graph's optimum, is never `best`.
    """
    by, lowest = list(table.by), pl.col("upper") == pl.col("upper").min()
    result = trials.group_by(*by, "label", maintain_order=True).agg(
        pl.col("value").mean(),
        pl.col("lower").max(),
        pl.col("upper").min(),
        pl.col("seconds").mean(),
        *_counts(),
        missing=pl.col("value").filter(pl.col("status") != NOT_RUN).null_count(),
        spread=pl.col("value").std(),
        seconds_spread=pl.col("seconds").std(),
        # Under the measure `result` a cell shows its trials' lowest bound, so only that one's basis counts.
        # Other measures show a mean, which rests on all trials.
        basis=_weakest(
            "basis", ("relaxation", "search", "scip", "user"), lowest if table.measure == "result" else None
        ),
        verdict=_weakest("verdict", ("verified", "not checkable", "failed"), None),
        unverified=(is_unverified() & (lowest if table.measure == "result" else True)).any()
        & (table.measure in ABOUT_BOUNDS),
        _competes=pl.col("_competes").all(),
        _graphs=pl.col("graph").unique().sort().str.join("\n"),
    )
    is_whole = (pl.col("missing") == 0) & (pl.col(NOT_RUN) == 0) & pl.col("_competes")
    fit = (
        is_whole & (pl.sum_horizontal(list(TROUBLES)) == 0)
        if table.measure in ("time", "nodes")
        else is_whole
    )
    sense = describe(table.measure).sense
    bound = pl.when(pl.col("optimal") > 0).then(pl.coalesce("lower", "upper")).otherwise("upper")
    value = bound if table.measure == "result" else pl.col("value")
    result = result.with_columns(
        best=_is_least(pl.when(fit & ~pl.col("unverified")).then(sense * value), by) & (sense != 0),
        fastest=_is_least(pl.when(is_whole & (pl.col("optimal") == pl.col("trials"))).then("seconds"), by),
    ).drop("_competes", "_graphs")
    return result if by[0] == "graph" else result.sort(by, maintain_order=True, nulls_last=True)


def _weakest(column: str, order: tuple[str, ...], among: pl.Expr | None) -> pl.Expr:
    ranks = pl.col(column).replace_strict(order, range(len(order)), default=None, return_dtype=pl.Int64)
    worst = (ranks if among is None else ranks.filter(among)).max()
    return worst.replace_strict(range(len(order)), order, default=None, return_dtype=pl.String)


def _is_least(score: pl.Expr, by: list[str]) -> pl.Expr:
    contest = [*by, "_graphs"]
    least = score.min().over(contest)
    rivals = ((pl.col("trials") > 0) & pl.col("_competes")).sum().over(contest)
    return ((score <= least + _TIE * least.abs()) & (rivals > 1)).fill_null(False)


def summary(trials: pl.DataFrame, others: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Summarise a report table in a frame with one row per method.

    `trials` has a row for each run of a method on a graph. A method's summary counts its trials by status,
    and the graphs on which it is best. It also compares the method with a baseline method, by a speed-up and
    a Wilcoxon p-value.

    The column `_baseline` names the baseline, and the frame `others` includes its trials. The comparison uses
    only the graphs and seeds that both methods ran, and each graph is one sample.
    """
    found = pl.col("lower") >= pl.col("_best") - _TIE * pl.col("_best").abs()
    methods = trials.group_by("label", maintain_order=True).agg(
        *_counts(), best_known=found.sum(), baseline=pl.col("_baseline").first()
    )
    base = _by_instance(others, ["label"], table).rename(
        {"label": "_baseline", "log": "base_log", "value": "base"}
    )
    pairs = _by_instance(trials, ["label", "_baseline"], table).join(base, on=["_baseline", "graph", "seed"])
    change = pl.col("value") - pl.col("base")
    graphs = pairs.group_by("label", "graph").agg(
        pl.col("log", "base_log", "base").mean(), change=change.mean()
    )
    compared = graphs.group_by("label").agg(
        shared_graphs=pl.len(),
        mean_seconds=(pl.col("log").mean().exp() - table.shift).clip(0),
        baseline_seconds=(pl.col("base_log").mean().exp() - table.shift).clip(0),
        changes=pl.col("change").filter(pl.col("change").abs() > _TIE * pl.col("base").abs()),
    )
    common = common_graphs(trials)
    wins = cells(trials.filter(pl.col("graph").is_in(common)), table._replace(by=("graph",)))
    for part in (compared, wins.group_by("label").agg(wins=pl.col("best").sum())):
        methods = methods.join(part, on="label", how="left", maintain_order="left")
    tests = [_signed_rank_test(np.array(changes or [])) for changes in methods["changes"].to_list()]
    return methods.drop("changes").with_columns(
        pl.col("shared_graphs", "wins").fill_null(0),
        speed_up=pl.when(pl.col("mean_seconds") > 0).then(
            pl.col("baseline_seconds") / pl.col("mean_seconds")
        ),
        p_value=pl.Series(tests, dtype=pl.Float64),
    )


def common_graphs(trials: pl.DataFrame) -> list[str]:
    """The names of the graphs on which every method has run."""
    counts = ended(trials).group_by("graph").agg(pl.col("label").n_unique())
    return counts.filter(label=trials["label"].n_unique())["graph"].to_list()


def _by_instance(trials: pl.DataFrame, keys: list[str], table: Table) -> pl.DataFrame:
    groups = ended(trials).group_by(*keys, "graph", "seed")
    return groups.agg(pl.col("value").mean(), log=(pl.col("_charged") + table.shift).log().mean())


def _counts() -> list[pl.Expr]:
    return [
        (pl.col("status") != NOT_RUN).sum().alias("trials"),
        *((pl.col("status") == status).sum().alias(status) for status in ("optimal", *TROUBLES, NOT_RUN)),
    ]


def _signed_rank_test(differences: np.ndarray) -> float | None:
    """The two-sided p-value of Wilcoxon's signed-rank test, or None for under two nonzero differences."""
    if len(differences) < 2:
        return None
    with IMPORTING:
        from scipy.stats import wilcoxon

    tied = len(np.unique(np.abs(differences))) < len(differences)
    # With ties SciPy would enumerate the signs, which takes a second for a dozen pairs.
    return float(
        wilcoxon(differences, method="asymptotic" if tied and len(differences) > 8 else "auto").pvalue
    )
