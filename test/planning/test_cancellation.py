"""Ctrl-C while routes are searched."""

import pytest
from support.fields import write_field
from support.plans import WEAK_RADIO, scattered, scenario, sensors_at

from uavwsn.cli.flight_plan import plan_to_fly
from uavwsn.cli.main import main
from uavwsn.formats.plan_file import load_plan
from uavwsn.model.plan import PlanningCancelled
from uavwsn.model.site import Site
from uavwsn.planning.checking.checker import faults
from uavwsn.planning.checking.notes import INTERRUPTED
from uavwsn.planning.numerics.budget import Budget, Cancelled
from uavwsn.planning.planner import make_plan
from uavwsn.planning.routes.memetic.population import Evolution
from uavwsn.run.job import job_of, plan_mission


@pytest.fixture
def ctrl_c(monkeypatch):
    """Presses Ctrl-C in one of the route searches, and gives the list of all that began."""
    searches = []
    populate = Evolution._populate

    def press(in_search=1):
        def populate_or_interrupt(search, most):
            if search not in searches:
                searches.append(search)
            if len(searches) == in_search:
                raise KeyboardInterrupt
            return populate(search, most)

        monkeypatch.setattr(Evolution, "_populate", populate_or_interrupt)
        return searches

    return press


def test_cancelling_a_part_of_a_budget_cancels_all_of_it():
    whole = Budget()
    other = whole.part(1e6)
    other.raise_if_cancelled()
    with whole.part(1e6).cancellable():
        raise KeyboardInterrupt
    assert whole.cancelled and other.expired()
    with pytest.raises(Cancelled):
        other.raise_if_cancelled()


def test_a_part_that_runs_out_leaves_the_rest_of_a_budget():
    whole = Budget(1e6)
    assert whole.part(0).expired()
    assert not whole.expired() and not whole.cancelled


@pytest.mark.parametrize(
    ("sections", "in_search"),
    [
        ({}, 1),
        ({"fleet": {"uavs": "auto", "deadline_s": 10}}, 2),
        ({"radio": {"preset": "wifi"}}, 2),
        ({"heads": {"goal": "flight"}}, 1),
        ({"heads": {"goal": "flight", "budget": 20}}, 2),
    ],
    ids=["one search", "fleet sizes", "rates", "before heads move", "after heads moved"],
)
def test_no_further_search_begins_and_the_best_plan_is_kept(ctrl_c, sections, in_search):
    searches = ctrl_c(in_search)
    settings = scenario(**{"radio": WEAK_RADIO, **sections})
    with pytest.raises(PlanningCancelled) as cancelled:
        make_plan(settings, Site(sensors=sensors_at(scattered(10, 700))))
    plan = cancelled.value.plan
    assert len(searches) == in_search
    assert plan.notes.count(INTERRUPTED) == 1
    assert not plan.unserved and not faults(plan)


def test_the_library_returns_the_best_plan_so_far(ctrl_c, tmp_path):
    ctrl_c()
    assert INTERRUPTED in plan_mission(write_field(tmp_path)).notes


def test_the_plan_command_writes_the_best_plan_so_far(ctrl_c, tmp_path, monkeypatch):
    ctrl_c()
    arguments = ["uavwsn", "plan", str(write_field(tmp_path)), "--out", str(tmp_path / "out")]
    monkeypatch.setattr("sys.argv", arguments)
    with pytest.raises(SystemExit) as ended:
        main()
    assert ended.value.code == 0
    assert INTERRUPTED in load_plan(tmp_path / "out").notes


def test_the_fly_command_gets_no_plan_to_fly(ctrl_c, tmp_path):
    ctrl_c()
    with pytest.raises(KeyboardInterrupt):
        plan_to_fly(write_field(tmp_path), {}, tmp_path / "out")


def test_a_launch_file_gets_no_plan_to_fly(ctrl_c, tmp_path):
    ctrl_c()
    with pytest.raises(KeyboardInterrupt):
        job_of(write_field(tmp_path), {}, tmp_path / "out").make_plan()
