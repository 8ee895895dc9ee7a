"""One UAV that works at two fields whose heads have the same names."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from support.fleet import Fleet
from support.plans import DOCK, WEAK_RADIO, heads_at, scenario

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.geo import moved
from uavwsn.model.site import Site
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.planning.planner import make_plan
from uavwsn.run.flight import begin_flight

pytestmark = pytest.mark.slow


def field_at(east_m, heads=((150, 0), (0, 150)), **field):
    dock = moved(DOCK, east_m, 0)
    site = Site(sensors=(), installed_heads=heads_at(heads, dock, data_bytes=1024))
    return make_plan(scenario(dock, radio=WEAK_RADIO, field=field, fleet={"altitude_m": 30}), site)


def fly(plan, root, flight, *, companion_of=None, delivers=True):
    if companion_of:
        state = Folder(root).state("uav1")
        shutil.rmtree(state, ignore_errors=True)
        shutil.copytree(Folder(companion_of).state("uav1"), state)
    with Fleet(plan, root, flight=flight) as fleet:
        if not delivers:
            fleet.ground.kill_store()
        fleet.finish()
        return fleet.audit()


def as_first_released(root):
    with closing(sqlite3.connect(Folder(root).state("uav1") / "outbox.sqlite")) as outbox:
        outbox.executescript("DROP TABLE site; PRAGMA user_version = 1")
    (Folder(root).state("uav1") / "collector.json").unlink()


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("delivered", [False, True])
def test_a_new_folder_gets_nothing_of_the_last_field(tmp_path, delivered, released):
    first, second = tmp_path / "first", tmp_path / "second"
    fly(field_at(0), first, "f1", delivers=delivered)
    if released:
        as_first_released(first)
    found = fly(field_at(400), second, "f2", companion_of=first)
    assert found.given and not (found.foreign or found.missing)
    # Back at the first field, it delivers what it has kept although the heads are gone.
    shutil.rmtree(Folder(first).state("field"))
    fly(field_at(0), first, "f3", companion_of=second)
    with closing(Receiver(Folder(first).readings)) as store:
        assert (store.readings("f1"), store.readings("f2")) == (2, 0)


def test_a_merge_takes_only_the_folders_own_site(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    begin_flight(Folder(first), field_at(0))
    fly(field_at(0), first, "f1", delivers=False)
    fly(field_at(400), second, "f2", companion_of=first)
    for root, new in ((second, 0), (first, 2)):
        with closing(Receiver(Folder(root).readings)) as store:
            assert store.merge(Folder(second).state("uav1")) == new


@pytest.fixture
def season(tmp_path):
    """A folder with real readings of the field at 0."""
    begin_flight(Folder(tmp_path), field_at(0))
    fly(field_at(0), tmp_path, "f1")
    shutil.rmtree(Folder(tmp_path).state("field"))
    return Folder(tmp_path)


def site_of(folder):
    with closing(Receiver(folder.readings)) as store:
        return store.site


def test_a_folder_keeps_its_site_when_the_field_grows(season):
    before = site_of(season)
    begin_flight(season, field_at(0, heads=((150, 0), (0, 150), (-200, 0))))
    assert site_of(season) == before and before in season.plan.read_text()


def test_a_folder_refuses_another_field_unless_it_is_named_as_the_same(season):
    plan = season.plan.read_bytes()
    with pytest.raises(InputError, match=f"another field.*h1, h2 stood 2.0 km.*{site_of(season)}"):
        begin_flight(season, field_at(2000))
    assert season.plan.read_bytes() == plan
    begin_flight(season, field_at(2000, site=site_of(season)))
    assert season.plan.read_bytes() != plan
