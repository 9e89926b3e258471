"""`raystab report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from raystab._core.errors import InputError


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="The output folder of a run, or several to compare."),
    ],
    format: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="NAME", help="table, markdown, latex, csv or html; by default as --out ends."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="result, bound, lower, gap, gap-closed, time, nodes, cuts, memory or stats.NAME.",
        ),
    ] = None,
    by: Annotated[str | None, typer.Option(metavar="COLUMNS", help="Group the rows, as in n,p.")] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="For speed-ups, tests and gap closed; by default the first."),
    ] = None,
    published: Annotated[
        bool | None,
        typer.Option("--published/--no-published", help="Show the papers' bounds beside catalog graphs."),
    ] = None,
    shift: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Of the geometric means; by default 10.")
    ] = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save the plots here, as PDF and PNG.")
    ] = None,
    plot_size: Annotated[str | None, typer.Option(metavar="WxH", help="In inches, as in 3.3x2.5.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METHOD", help="Show these methods, in this order. 'theta as θ' gives a heading."
        ),
    ] = None,
    verified: Annotated[
        bool, typer.Option("--verified", help="Run verify, and mark what it confirms.")
    ] = False,
) -> None:
    """Compare the methods of a run, or several runs, in tables and plots."""
    from raystab.reports import _report

    size = None if plot_size is None else _size(plot_size)
    made = _report.report(
        folders,
        measure=measure or None,
        by=by,
        baseline=baseline,
        published=published,
        shift=shift,
        columns=column or None,
        verified=verified,
    )
    if out is not None:
        made.save(out, format)
    elif format in (None, "table"):
        made._show()
    else:
        sys.stdout.write(made.render(format))
    for path in made.save_plots(plots, size=size) if plots else ():
        print(path, file=sys.stderr)


def _size(text: str) -> tuple[float, float]:
    try:
        width, height = map(float, text.lower().split("x"))
    except ValueError:
        raise InputError(
            f"--plot-size needs a width and a height in inches, as in 3.3x2.5, not {text!r}"
        ) from None
    return width, height
