"""What is written and sent during a flight does not grow with it."""

import pytest
from support.fleet import Fleet
from support.plans import plan_for_heads, scattered

from uavwsn.formats.flight_record import journal_of, load_record
from uavwsn.formats.flown_sorties import flown_rows
from uavwsn.run.flight import close_flight

pytestmark = pytest.mark.slow


def test_the_journal_gives_the_whole_record_across_a_restart_and_a_torn_line(cruising):
    path, sizes = cruising.folder.flight_record(cruising.flight), [0]
    for turn in range(12):
        for _ in range(5):
            cruising.run_for(2)
            assert cruising.status
        cruising.ground.save_record(whole=False)
        sizes.append(journal_of(path).stat().st_size)
        if turn == 5:
            journal_of(path).write_bytes(journal_of(path).read_bytes() + b'\n{"format_ver')
            cruising.kill_manager()
            cruising.start_manager()
            cruising.run_until(lambda: cruising.manager.authority.commands)
    assert not path.exists() and sizes[-1] - sizes[-2] < sizes[1]
    from_journal = load_record(path)
    cruising.ground.save_record()
    journal_of(path).unlink()
    assert from_journal == load_record(path) and len(from_journal.tracks["uav1"]) > 30


def test_a_brief_is_as_short_with_sixty_heads_as_with_six(tmp_path):
    def longest_brief(heads):
        plan = plan_for_heads(scattered(heads, 250), fleet={"altitude_m": 30})
        with Fleet(plan, tmp_path / str(heads)) as fleet:
            executor, sizes = fleet["uav1"].executor, []
            fleet.each_step.append(
                lambda: sizes.append(len(executor.brief(executor.report()).model_dump_json()))
            )
            fleet.assert_all_home()
            return max(sizes)

    assert longest_brief(60) < longest_brief(6) + 600


def closed_after_a_crash(fleet):
    fleet.ground.save_record(whole=False)
    fleet.kill_manager()
    fleet.ground.kill_store()
    return close_flight(fleet.folder, fleet.flight)


def test_the_report_has_the_sorties_that_took_off_and_not_the_first_plan_s(manual):
    first = manual.plan
    manual.ground.save_record(whole=False)
    for sortie in first.sorties:
        manual.command("drop_head", head=sortie.head_ids[0])
    manual.run_until(lambda: manual.status.revision > 1)
    manual.run_until(lambda: all(uav.waiting_for == "start" for uav in manual.status.uavs))
    edited = manual.plan
    manual.command("start")
    assert manual.finish().phase == "complete"
    closed = closed_after_a_crash(manual)
    assert closed.plan.sorties == edited.sorties
    rows = flown_rows(closed.plan, closed.record)
    assert [(row.planned, row.outcome) for row in rows] == [
        (s, "completed") for s in edited.sorties
    ]
    report = manual.folder.report.read_text()
    assert "<b>4 of 4</b>heads collected; 2 dropped" in report
    assert not [words for words in ("not flown", "not on the ground") if words in report]


def test_a_flight_whose_fleet_manager_died_in_the_air_is_reported_as_stopped(cruising):
    took_off = cruising.plan.sorties
    cruising.command("recall", uav="uav2")
    cruising.run_until(lambda: len(cruising["uav1"].executor.report().sortie_id) > len("uav1-1"))
    cruising.run_for(2)
    closed = closed_after_a_crash(cruising)
    rows = flown_rows(closed.plan, closed.record)
    assert [(row.planned, row.outcome) for row in rows] == [
        (s, "not seen to land") for s in took_off
    ]
    assert len(rows[0].sortie_ids) == 2
    report = cruising.folder.report.read_text()
    assert ">stopped</b>" in report and ">flying</b>" not in report
    assert "uav1 was in the air when the ground station was stopped" in report
