import pytest
from support.fleet import Fleet
from support.season import LINUX, MOTE, RELEASES, Season

pytestmark = pytest.mark.slow


def test_heads_of_every_kind_and_release_are_emptied_by_the_same_flights(tmp_path, monkeypatch):
    monkeypatch.setattr(Fleet, "step_s", 0.5)
    with Season(tmp_path) as season:
        season.fly_on(1, link_down=True)
        assert season.left_on("woken") > 0
        season.fly_on(2, cuts_power=True)
        assert season.phases == ["complete", "complete"]
        for head_id, (given, lost, doubled) in season.audit().items():
            assert given > 150 and (lost, doubled) == (0, 0), head_id
        assert [season.left_on(head_id) for head_id in (*RELEASES, *LINUX)] == [0] * 5
        assert 2 * 40 < season.awake_s("woken") < 2 * 150
    health = season.closed.season.health
    assert {head_id for head_id, reports in health.items() if reports} == {*LINUX, MOTE}
    assert [report.health.restarts for report in health[MOTE]] == [0, 1]
