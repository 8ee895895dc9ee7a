"""Rechecks the tours that beat a best known value: those kept here, and any newly found."""

from pathlib import Path

from cases import SUITES, cases_of
from records import Records, arguments, print_table
from routes import length_of

from uavwsn.planning.routes.paper.routes import flown


def main() -> None:
    args, rows = arguments(__doc__).parse_args(), []
    cases = {case.name: case for suite in SUITES for case in cases_of(suite, args.data)}
    kept, found = (Records(folder / "tours.jsonl") for folder in (Path(__file__).parent, args.out))
    for key, tour in sorted((kept.by_key | found.by_key).items()):
        case = cases[key.split("/")[0]]
        length = length_of(case, flown(case.problem, tour["orders"], "optimal"))
        gain = f"{1 - length / case.best_known:.3%}"
        rows.append([case.name, case.best_known, f"{length:.3f}", gain])
    print_table(["Case", "Best known", "Ours", "Shorter by"], rows)


if __name__ == "__main__":
    main()
