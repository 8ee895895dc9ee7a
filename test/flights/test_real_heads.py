import pytest
from support.desk import desk
from support.heads import tree
from support.runs import last_record, uavwsn

pytestmark = pytest.mark.flight


def test_simulated_aircraft_empty_a_real_head_and_name_what_stays(tmp_path):
    scenario = {"radio": {"preset": "wifi", "tx_power_dbm": 0}, "fleet": {"uavs": 1}}
    with desk(tmp_path, 1, **scenario) as site:
        site.load("h1", 4_000_000, 1_000_000, 1000)
        originals = tree(site.card("h1"))
        (site.card("h1") / "elsewhere").symlink_to(tmp_path / "nothing")
        site.start_head("h1")
        flight = site.fly("--speedup", 10)
        assert flight.wait() == 1
    assert "Missing: head h1 has not sent everything: it cannot send" in flight.output
    assert "comes slowly" not in flight.output
    (head,) = last_record(site.out).status.heads
    assert (head.readings, head.received_bytes, head.left_bytes) == (4, 5_001_000, 0)
    assert "5.0 MB" in (site.out / "report.html").read_text()
    assert uavwsn("export", site.out, "--files", tmp_path / "out").returncode == 0
    assert tree(tmp_path / "out/h1") == originals
