"""uavwsn reproduce"""

from pathlib import Path
from typing import Annotated, Any

import typer

from uavwsn.errors import InputError

_GA = "The genetic algorithm, in Figures 4, 7 and 8"
# The summary's columns that are printed, under these headings.
_NUMBERS = {
    "reported": "Reported",
    "paper_method": "Paper's method",
    "paper_order_optimal_hover": "Optimal hover",
    "uavwsn": "uavwsn",
}


def run(
    out: Annotated[Path, typer.Option(help="The folder for the pictures and CSV files.")] = Path(
        "figures"
    ),
    figure: Annotated[
        list[int] | None, typer.Option(min=2, max=8, help="Only this figure; may be repeated.")
    ] = None,
    runs: Annotated[int, typer.Option(min=1, help="Fields to average; the paper has 100.")] = 2,
    seed: Annotated[int, typer.Option(min=0, help="Of the first field.")] = 0,
    population: Annotated[
        int | None, typer.Option(help="Individuals; the paper has 500.", rich_help_panel=_GA)
    ] = None,
    generations: Annotated[
        int | None, typer.Option(help="The paper has 1000.", rich_help_panel=_GA)
    ] = None,
    mutation: Annotated[
        float | None,
        typer.Option(
            help="The share of children with two genes swapped, from 0 to 1; 0.3 unless given.",
            rich_help_panel=_GA,
        ),
    ] = None,
) -> None:
    """Run the experiments of Alfattani et al. 2019 again, with uavwsn's methods beside theirs.

    Figures 2 to 8 are written as pictures and as CSV, and a summary is printed.
    """
    from rich.console import Console
    from rich.progress import track

    from uavwsn.paper.reproduction import EXPERIMENTS, reproduce, write_csv
    from uavwsn.paper.setting import Trial
    from uavwsn.planning.routes.problem import GeneticSettings

    numbers = sorted(set(figure or EXPERIMENTS))
    # Bad values are refused now, and not when the first figure with a GA comes up.
    genetic = GeneticSettings(population, generations, mutation)
    given = {name: value for name, value in vars(genetic).items() if value is not None}
    if given and not any(EXPERIMENTS[number].uses_ga for number in numbers):
        raise InputError(
            f"--{next(iter(given))} is for the genetic algorithm, which only Figures 4, 7 and 8 "
            "run: add one of them, or leave the option out"
        )
    trials = [Trial(seed + index, **given) for index in range(runs)]

    out.mkdir(parents=True, exist_ok=True)
    messages = Console(stderr=True)
    summary = []
    for number in numbers:
        typer.echo(f"drawing {out / f'figure{number}.png'}", err=True)
        hidden = not messages.is_terminal
        tracked = track(trials, "Fields", console=messages, transient=True, disable=hidden)
        summary += reproduce(number, tracked, out)
        # After each figure, so that a long run that is stopped keeps what it has.
        write_csv(out / "summary.csv", summary)
    _print(summary)


def _print(summary: list[dict[str, Any]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    from uavwsn.paper.reproduction import rounded

    numbers = (Column(title, justify="right", max_width=8) for title in _NUMBERS.values())
    table = Table("Fig.", "", *numbers, box=None, pad_edge=False, collapse_padding=True)
    for row in summary:
        unit = "" if row["unit"] == "heads" else f", {row['unit']}"
        cells = ["" if row[name] is None else f"{rounded(row[name], 2):g}" for name in _NUMBERS]
        table.add_row(str(row["figure"]), row["quantity"] + unit, *cells)
    Console().print(table)
    typer.echo("\nReported: in the paper, on its own fields. The other columns were run here.")
    typer.echo("Optimal hover: the paper's order of heads, flown through the best hover points.")
