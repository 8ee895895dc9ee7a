"""uavwsn deploy"""

from pathlib import Path
from typing import Annotated

import typer

from uavwsn.cli import head
from uavwsn.cli.options import scenario_options
from uavwsn.errors import InputError
from uavwsn.run.options import Overrides, flag_of

# As in config/systemd/uavwsn-head.service, which has no standard input either.
_SET_FOR_HEADS = ("store", "bind", "port", "key_file", "no_key", "spool", "stdin", "sensor")


@scenario_options
def run(
    source: Annotated[Path, typer.Argument(metavar="SCENARIO", help="Or a plan.json.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets a folder for each computer.")],
    overrides: Overrides,
    key_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The fleet key, from `uavwsn key`.")
    ] = None,
    head_arguments: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="For each `uavwsn head`, as in '--watch /media/card'."),
    ] = None,
    when_done: Annotated[
        str | None,
        typer.Option(metavar="COMMAND", help="Root runs it on each head that may switch off."),
    ] = None,
    companion_arguments: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="For onboard.launch.py, as in 'signing:=true'."),
    ] = None,
    wifi_passphrase_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="That of heads which are set up already."),
    ] = None,
    ros_domain: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=232, envvar="ROS_DOMAIN_ID", help="The fleet's."),
    ] = 0,
) -> None:
    """Write a folder for each companion, each head and the ground station, with its install.sh."""
    from uavwsn.deploy.arguments import check_companion_arguments, words_of
    from uavwsn.deploy.deployment import Choices, deploy, read_field
    from uavwsn.deploy.wifi import read_passphrase
    from uavwsn.security.keys import load_key

    key = load_key(key_file)
    if key is None:
        raise InputError("give --key-file: a new fleet gets its key from `uavwsn key fleet.key`")
    check_companion_arguments(companion_arguments or "")
    _check_head_arguments(words_of(head_arguments or "", "--head-arguments"))
    choices = Choices(
        fleet_key=key,
        ros_domain=ros_domain,
        wifi_passphrase=read_passphrase(wifi_passphrase_file) if wifi_passphrase_file else None,
        companion_arguments=companion_arguments,
        head_arguments=head_arguments,
        when_done=when_done,
    )
    out = out.expanduser()
    field = read_field(source.expanduser(), overrides, out, tell=print)
    for note in deploy(field, choices, out):
        print(note)
    print("Copy each Linux computer's folder to it, and there run: sudo bash install.sh")


def _check_head_arguments(words: list[str]) -> None:
    """Have `uavwsn head` read them, without running."""
    flags = {word.partition("=")[0] for word in words}
    if flags & {"--when-done", "--window", "--wait"}:
        raise InputError(
            "--head-arguments: give --when-done to deploy itself, and windows in the scenario, so "
            "that they reach only the heads that switch off"
        )
    for name in _SET_FOR_HEADS:
        if flag_of(name) in flags:
            raise InputError(f"--head-arguments: {flag_of(name)} is not for a deployed head")
    app = typer.Typer(add_completion=False)
    app.command(add_help_option=False)(head.run)
    command = typer.main.get_command(app)
    context = command.make_context("uavwsn head", ["--store", "DIR", *words, "--", "ID"])
    for folder in context.params["watch"] or ():
        if not (folder.startswith("/") or "=/" in folder):
            raise InputError(f"--head-arguments: give {folder} in full, as in /media/card")
