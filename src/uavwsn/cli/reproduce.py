"""uavwsn reproduce"""

from io import BytesIO
from pathlib import Path
from typing import Annotated

import typer


def run(
    out: Annotated[Path, typer.Option(help="The folder for the pictures.")] = Path("figures"),
    figure: Annotated[
        list[int] | None, typer.Option(min=2, max=8, help="Only this figure; may be repeated.")
    ] = None,
    runs: Annotated[int, typer.Option(min=1, help="Fields to average; the paper has 100.")] = 2,
    seed: Annotated[int, typer.Option(min=0, help="Of the first field.")] = 0,
) -> None:
    """Draw Figures 2 to 8 of the paper, and print its results beside ours."""
    from matplotlib.figure import Figure
    from rich.console import Console
    from rich.table import Table

    from uavwsn.files import write_atomically
    from uavwsn.paper import fleets, heads, tours
    from uavwsn.paper.setting import Trials

    experiments = {
        2: heads.converging,
        3: heads.needed,
        4: tours.orderings,
        5: tours.hover_points,
        6: tours.altitudes,
        7: fleets.means,
        8: fleets.spreads,
    }
    out.mkdir(parents=True, exist_ok=True)
    table = Table("Figure", "", "Reported", "Its method, here", "uavwsn", box=None)
    for number in sorted(set(figure or experiments)):
        path, canvas, picture = out / f"figure{number}.png", Figure(layout="constrained"), BytesIO()
        typer.echo(f"drawing {path}", err=True)
        for result in experiments[number](canvas, Trials(runs, seed)):
            table.add_row(str(number), *result)
        canvas.savefig(picture, dpi=120)
        write_atomically(path, picture.getvalue())
    Console().print(table)
