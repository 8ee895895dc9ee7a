import pytest
from support.firmware import ARDUPILOT
from support.flying import BuiltIn, Real, Rig, sortie_of

from uavwsn.autopilot.link import Link
from uavwsn.autopilot.mavlink import mav
from uavwsn.model.flight import UavState
from uavwsn.security.keys import new_key

SORTIE = sortie_of("s1", (60, 0, "a"))
KEY = new_key()


@pytest.mark.parametrize("kind", [pytest.param(None, id="builtin"), ARDUPILOT])
def test_with_signing_an_unsigned_station_cannot_land_the_uav(kind, tmp_path):
    far_end = Real(kind, tmp_path, second_port=True) if kind else BuiltIn("ardupilot")
    with Rig(far_end, tmp_path, signing_key=KEY) as rig:
        rig.launch(SORTIE)
        rig.until(lambda: rig.place[0] > 10)
        rig.command_as_station(mav.MAV_CMD_DO_SET_MODE, 1, 9)
        rig.restart()
        assert rig.land().outcome == "completed"
    assert KEY.derive("mavlink 1").secret not in (tmp_path / "uav1.tlog").read_bytes()


def test_the_key_is_not_sent_to_a_real_vehicle_unless_asked(tmp_path):
    with Rig(BuiltIn("ardupilot"), tmp_path, signing_key=KEY, simulated=False) as rig:
        rig.wait(10)
        assert rig.state == UavState.CONNECTING and "does not sign" in rig.report.reason
        assert not rig.wire.count("SETUP_SIGNING")


class Recorded:
    data = b""

    def read(self):
        return self.data


def test_only_fresh_messages_with_the_right_key_are_believed():
    def heartbeat(key, timestamp):
        sender = mav.MAVLink(None, 1, 1)
        if key:
            sender.signing.secret_key = key.derive("mavlink 1").secret
            sender.signing.sign_outgoing, sender.signing.timestamp = True, timestamp
        return mav.MAVLink_heartbeat_message(2, 3, 0, 0, 3, 3).pack(sender)

    transport = Recorded()
    link = Link(transport, 1, signing_key=KEY)

    def believed(frame):
        transport.data = frame
        link.poll(0)
        return bool(link.inbox)

    soon = 1 << 47
    assert believed(heartbeat(KEY, soon))
    assert not believed(heartbeat(KEY, soon))
    assert not believed(heartbeat(None, 0))
    assert not believed(heartbeat(new_key(), soon + 1000))
    assert believed(heartbeat(KEY, soon + 1))
