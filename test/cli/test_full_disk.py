import errno
import shutil
from types import SimpleNamespace

from support.custody import Rig, line_of_heads

from uavwsn.cli.outcome import conclude
from uavwsn.model.status import HeadStatus, Status, UavStatus
from uavwsn.run import flight


def test_a_flight_that_fills_the_grounds_disk_still_ends_with_its_summary(
    tmp_path, monkeypatch, capsys
):
    rig = Rig(tmp_path, line_of_heads(heads=1, uavs=1))
    rig.folder.plan.write_text(rig.plan.model_dump_json())
    rig.uavs[0].linked = False
    rig.uavs[0].collect("h1")
    rig.close()

    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    for writer in ("write_atomically", "write_report"):
        monkeypatch.setattr(flight, writer, refuse)
    last_heard = Status(
        flight="f1",
        revision=1,
        phase="incomplete",
        threshold_dbm=-100,
        uavs=[UavStatus(id="uav1", state="landed", airborne=False)],
        heads=[HeadStatus(id="h1", state="on_board")],
    )
    assert not conclude(SimpleNamespace(folder=rig.folder, flight="f1"), last_heard)
    said = capsys.readouterr().out
    assert "0 of 1 heads collected" in said and "Missing: head h1 is on board" in said
    assert "readings.sqlite is full" in said and said.count("No space left on device") == 1
    assert "Make room, and fly again" in said and "Report:" not in said
