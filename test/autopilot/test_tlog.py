from uavwsn.autopilot.tlog import OLDER_KEPT, Tlog


def test_a_full_log_is_renamed_and_only_the_newest_are_kept(tmp_path):
    (tmp_path / "uav10.0001.tlog").write_bytes(b"another UAV's")
    for number in range(20):
        log = Tlog(tmp_path / "uav1.tlog", full_bytes=100)
        log.add(bytes([number]) * 100)
        log.close()
    older = sorted(tmp_path.glob("uav1.*.tlog"))
    assert [path.read_bytes()[-1] for path in older] == list(range(19 - OLDER_KEPT, 19))
    assert (tmp_path / "uav1.tlog").read_bytes()[8:] == bytes([19]) * 100
    assert (tmp_path / "uav10.0001.tlog").exists()
