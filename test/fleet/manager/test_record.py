"""What is written and sent during a flight does not grow with it."""

import pytest
from support.fleet import Fleet
from support.plans import plan_for_heads, scattered

from uavwsn.formats.flight_record import journal_of, load_record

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
