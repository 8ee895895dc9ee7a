"""uavwsn doctor"""

import os
from pathlib import Path
from typing import Annotated

import typer

_STYLES = {"ok": "green", "skipped": "dim", "warning": "yellow", "error": "bold red"}


def run(
    source: Annotated[
        Path | None, typer.Argument(metavar="[INPUT]", help="A plan.json, or a scenario.")
    ] = None,
    uav: Annotated[str | None, typer.Option(help="Only this UAV.", metavar="uav1")] = None,
    link: Annotated[
        str | None, typer.Option(help="Its autopilot.", metavar="serial:/dev/ttyAMA0:921600")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Where data will be kept; else here.", metavar="DIR")
    ] = None,
    key_file: Annotated[Path | None, typer.Option(help="The fleet key.")] = None,
    signing: Annotated[bool, typer.Option("--signing", help="The link is signed.")] = False,
    ground: Annotated[bool, typer.Option("--ground", help="Look for the ground station.")] = False,
    peers: Annotated[
        str, typer.Option(help="Look for it at these addresses only.", metavar="10.0.0.1")
    ] = "",
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for each answer.")] = 10,
) -> None:
    """Check this machine, its autopilot and the ground station. Changes nothing."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from uavwsn.doctor.examination import examine
    from uavwsn.doctor.request import Request, as_installed

    hosts = tuple(peers.replace(",", " ").split())
    ground = ground or bool(hosts)
    request = Request(source, uav, link, out, key_file, signing, ground, hosts, timeout)
    console = Console()
    levels = []
    for check in examine(as_installed(request, os.environ, is_root=os.geteuid() == 0)):
        levels.append(check.level)
        said = Text(check.text)
        if check.remedy and check.level != "ok":
            said.append(f"\n-> {check.remedy}", "cyan")
        row = Table.grid(padding=(0, 1))
        row.add_column(width=8, style=_STYLES[check.level])
        row.add_column(width=max(17, len(check.subject) + 1))
        row.add_column(overflow="fold")
        row.add_row(check.level, Text(check.subject), said)
        console.print(row)
    console.print(f"Errors: {levels.count('error')}. Warnings: {levels.count('warning')}.")
    raise typer.Exit(1 if "error" in levels else 0)
