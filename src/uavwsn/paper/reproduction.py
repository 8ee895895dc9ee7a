"""Running the experiments, and writing their pictures and tables."""

import csv
from collections.abc import Iterable
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from uavwsn.files import write_atomically
from uavwsn.paper.altitudes import ALTITUDES
from uavwsn.paper.convergence import CONVERGENCE
from uavwsn.paper.experiment import Experiment, Row
from uavwsn.paper.fleets import DEVIATIONS, LENGTHS
from uavwsn.paper.heads_needed import HEADS_NEEDED
from uavwsn.paper.hover_points import HOVER_POINTS
from uavwsn.paper.orderings import ORDERINGS
from uavwsn.paper.setting import Trial
from uavwsn.wording import count

# By the paper's number for the figure.
EXPERIMENTS = {
    2: CONVERGENCE,
    3: HEADS_NEEDED,
    4: ORDERINGS,
    5: HOVER_POINTS,
    6: ALTITUDES,
    7: LENGTHS,
    8: DEVIATIONS,
}
_DECIMALS = 4


def reproduce(number: int, trials: Iterable[Trial], out: Path) -> list[Row]:
    """Write a figure's picture, its points and each field's rows. Gives its part of the summary."""
    experiment = EXPERIMENTS[number]
    done = []
    rows = []
    for trial in trials:
        rows += [{"seed": trial.seed, **row} for row in experiment.measure(trial)]
        done.append(trial)
    points = experiment.points(rows)
    ga_settings = done[0].ga_settings
    used = ga_settings if experiment.uses_ga else {}
    write_csv(out / f"figure{number}_fields.csv", [row | used for row in rows])
    write_csv(out / f"figure{number}.csv", [point | used for point in points])

    figure = Figure(layout="constrained")
    experiment.draw(figure, points)
    figure.suptitle(f"Figure {number}: {experiment.title}\n{_conditions(experiment, done)}")
    picture = BytesIO()
    figure.savefig(picture, dpi=120)
    write_atomically(out / f"figure{number}.png", picture.getvalue())

    settings = {"fields": len(done), "first_seed": done[0].seed} | dict.fromkeys(ga_settings) | used
    return [{"figure": number, **each._asdict(), **settings} for each in experiment.results(rows)]


def _conditions(experiment: Experiment, trials: list[Trial]) -> str:
    first = trials[0]
    fields = f"Mean of {count(len(trials), 'field')} from seed {first.seed}"
    if experiment.is_map or len(trials) == 1:
        fields = f"The field of seed {first.seed}"
    if not experiment.uses_ga:
        return fields
    settings = ", ".join(f"{name} {value}" for name, value in first.ga_settings.items())
    return f"{fields}. GA: {settings}"


def rounded(value: Any, decimals: int = _DECIMALS) -> Any:
    if not isinstance(value, float):
        return value
    # Adding zero turns -0.0 into 0.0.
    return round(float(value), decimals) + 0.0


def write_csv(path: Path, rows: list[Row]) -> None:
    text = StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: rounded(value) for name, value in row.items()} for row in rows)
    write_atomically(path, text.getvalue())
