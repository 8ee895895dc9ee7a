import io

from rich.console import Console
from support.sample import MARKUP, sample_plan, sample_status, stranded_status

from uavwsn.cli.progress import status_view
from uavwsn.model.flight import Alarm
from uavwsn.run.alarm_printer import REPEAT_S, AlarmPrinter

PLAN = sample_plan()
DISK = Alarm(kind="disk", text="the disk is full", action="Free it")


class Screen:
    def __init__(self, terminal=False):
        self.now_s, self._file = 0, io.StringIO()
        self.console = Console(file=self._file, force_terminal=terminal, _environ={"TERM": "xterm"})
        self.printer = AlarmPrinter(self.console, repeats=not terminal, clock_s=lambda: self.now_s)
        self.printer.plan = PLAN

    def after(self, passed_s, status=None):
        """What is printed then."""
        self.now_s += passed_s
        start = self._file.tell()
        self.printer.hear(status) if status else self.printer.tick()
        return self._file.getvalue()[start:]


def test_an_alarm_is_printed_at_once_then_now_and_then_and_when_it_clears():
    screen, status = Screen(), stranded_status(PLAN)
    assert screen.after(0, status) == (
        f"ALARM uav2: came down {MARKUP}. Fetch it. Last position -37.813604, 144.983180, "
        "12 m below its pad and 500 m from it, on a bearing of 143°.\n"
    )
    reworded = status.alarms[0].model_copy(update={"text": "uav2 is still down"})
    status = stranded_status(PLAN, alarms=[reworded])
    assert screen.after(REPEAT_S - 1, status) == ""
    assert screen.after(1, status).startswith("ALARM (still) uav2 is still down.")
    assert screen.after(1, sample_status(PLAN)) == "Alarm cleared: uav2 is still down.\n"
    assert screen.after(1, status).startswith("ALARM uav2")


def test_two_alarms_of_one_kind_do_not_hide_each_other():
    other = DISK.model_copy(update={"text": "\x1b[2J"})
    assert Screen().after(0, sample_status(PLAN, alarms=[DISK, other])) == (
        "ALARM the disk is full. Free it.\nALARM [2J. Free it.\n"
    )


def test_a_terminal_gets_colour_and_a_bell_and_keeps_the_alarm_in_its_live_view():
    screen, status = Screen(terminal=True), sample_status(PLAN, alarms=[DISK])
    printed = screen.after(0, status)
    assert printed.startswith("\x1b[1;97;41mALARM")
    assert printed.endswith("\a")
    assert screen.after(REPEAT_S, status) == ""
    with screen.console.capture() as view:
        screen.console.print(status_view(status, screen.printer.standing))
    assert "ALARM the disk is full" in view.get()


def test_silence_is_an_alarm_only_while_an_aircraft_is_in_the_air():
    screen, status = Screen(), sample_status(PLAN)
    assert screen.after(0, status) + screen.after(4) == ""
    (line,) = screen.after(2).splitlines()
    assert line.startswith("ALARM uav1 was in the air when the fleet manager fell silent 6 s ago")
    assert screen.after(1, sample_status(PLAN, uavs=status.uavs[1:])).startswith("Alarm cleared")
    assert screen.after(60) == ""
