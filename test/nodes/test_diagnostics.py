import pytest
from support.sample import sample_plan, sample_status

from uavwsn.model.flight import Alarm, UavReport

pytest.importorskip("rclpy")
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Header

from uavwsn.nodes.diagnostics import fleet_diagnostics, uav_diagnostic


@pytest.mark.parametrize(("uav", "entry"), [("uav1", "uav1"), (None, "collection")])
def test_an_alarm_is_an_error_in_its_own_entry(uav, entry):
    alarm = Alarm(uav=uav, kind="k", text="trouble", action="Act")
    status = sample_status(sample_plan(), heads=(), alarms=[alarm])
    entries = fleet_diagnostics(status, Header()).status
    (error,) = [each for each in entries if each.level == DiagnosticStatus.ERROR]
    assert error.name == f"uavwsn: {entry}"
    assert error.message.startswith("ALARM trouble (Act)")


def test_a_companion_shows_its_own_alarms():
    alarm = Alarm(uav="uav1", kind="k", text="trouble", action="Act")
    report = UavReport(uav="uav1", state="flying", alarms=[alarm])
    assert uav_diagnostic(report).level == DiagnosticStatus.ERROR
