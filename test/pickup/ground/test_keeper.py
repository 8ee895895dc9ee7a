from contextlib import closing

import pytest

from uavwsn.model.pickup import Batch, StoreQuery
from uavwsn.pickup.ground.keeper import StoreKeeper

QUERY = StoreQuery(station="ours", number=1, flight="f1", uavs=("uav1",))


@pytest.fixture
def keeper(tmp_path):
    with closing(StoreKeeper(tmp_path / "readings.sqlite", "ours")) as keeper:
        yield keeper


def test_it_serves_only_the_uavs_that_its_own_manager_has_lately_named(keeper):
    batch = Batch(number=1)
    assert keeper.on_query(0, QUERY.model_copy(update={"station": "theirs"})) is None
    assert keeper.on_batch(0, "uav1", batch) is None
    keeper.on_query(1, QUERY)
    assert keeper.on_batch(2, "uav1", batch) and not keeper.on_batch(2, "uav2", batch)
    assert keeper.on_batch(60, "uav1", batch) is None


def test_holdings_that_the_manager_has_are_not_sent_again(keeper):
    first = keeper.on_query(0, QUERY)
    again = keeper.on_query(1, QUERY.model_copy(update={"digest": first.digest}))
    assert first.holdings is not None and (again.holdings, again.digest) == (None, first.digest)


def test_a_file_that_cannot_be_opened_is_reported_left_alone_and_tried_again(tmp_path):
    path = tmp_path / "readings.sqlite"
    path.write_text("a season" * 100)
    with closing(StoreKeeper(path, "ours")) as keeper:
        report = keeper.on_query(0, QUERY)
        assert report.digest is None and "cannot open" in report.problem
        assert path.read_text() == "a season" * 100
        path.unlink()
        assert keeper.on_query(5, QUERY).problem == ""
