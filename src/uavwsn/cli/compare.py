"""uavwsn compare"""

import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

import typer

from uavwsn.cli.options import Out, scenario_options
from uavwsn.errors import InputError
from uavwsn.model.comparison import MethodTrial, results_by_method
from uavwsn.run.options import Overrides
from uavwsn.wording import clock, one_line

_USUAL_METHODS = ["memetic", "ga", "nearest"]


def _repeated(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


@scenario_options
def run(
    sources: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="Sensor files, or scenarios.")
    ],
    out: Out,
    overrides: Overrides,
    method: Annotated[
        list[str] | None, _repeated("NAME", "memetic, ga, nearest, exact, or module:function.")
    ] = None,
    head_method: Annotated[
        list[str] | None, _repeated("NAME", "cover, kmeans, or module:function.")
    ] = None,
    routes: Annotated[list[str] | None, _repeated("FILE", "An order of heads to score.")] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Runs on each field.")] = 5,
) -> None:
    """Plan each field with each method and seed, and write a CSV file and a plot."""
    from uavwsn.files import write_atomically
    from uavwsn.formats.comparison import comparison_csv, comparison_png
    from uavwsn.planning.planner import warm_up
    from uavwsn.run.comparison import contests, trials_of

    table = out / "comparison.csv"
    picture = out / "comparison.png"
    if table.resolve() in (Path(path).resolve() for path in (*sources, *(routes or ()))):
        raise InputError(f"{table} is an input, and would be overwritten: choose another --out")
    methods = method or _USUAL_METHODS
    # Each method reads the same files, and would say the same of them.
    found = contests(sources, head_method or [], methods, routes or [], overrides, cache(print))
    out.mkdir(parents=True, exist_ok=True)
    # So that no method's time includes the compiler's.
    warm_up()
    trials: list[MethodTrial] = []
    try:
        for contest in found:
            for trial in trials_of(contest, seeds):
                trials.append(trial)
                print(_in_words(trial), file=sys.stderr, flush=True)
                write_atomically(table, comparison_csv(trials))
    finally:
        # Also after Ctrl-C.
        if trials:
            write_atomically(picture, comparison_png(trials))
            _print_results(trials)
            print(f"Wrote {table} and {picture}")
    if any(trial.error for trial in trials):
        raise typer.Exit(1)


def _in_words(trial: MethodTrial) -> str:
    result = clock(trial.score.objective_s) if trial.score else f"failed: {trial.error}"
    return one_line(
        f"{trial.field}, seed {trial.seed}, {trial.head_method} + {trial.method}: {result}"
    )


def _print_results(trials: Sequence[MethodTrial]) -> None:
    from uavwsn.cli.summary import print_table
    from uavwsn.formats.comparison import objective_in_words

    rows = []
    for results in results_by_method(trials):
        ranked = results.ranked
        row = [one_line(results.name), f"{len(ranked)} of {results.trials}"]
        if ranked:
            row += [
                f"{fmean(each.score.heads for each in ranked):.1f}",
                clock(fmean(each.score.objective_s for each in ranked)),
                f"{results.mean_excess_percent:.1f} %",
                f"{fmean(each.trial.routing_s or 0 for each in ranked):.2f} s",
            ]
        rows.append(row)
    headers = ["Method", "Ranked", "Heads", objective_in_words(trials), "Over best", "Routing"]
    print_table(headers, rows)
    hovers = " or ".join(dict.fromkeys(trial.hover for trial in trials))
    print(f"These are means. Every method had the hover rule {hovers}.")
