import os
import threading

from support.runs import wait_for

from uavwsn import files
from uavwsn.files import FileWriter


def test_a_file_is_written_once_it_can_be_and_never_before_the_one_it_follows(tmp_path):
    writer, plan, progress = FileWriter(), tmp_path / "state" / "plan", tmp_path / "progress"
    plan.parent.touch()
    writer.put(progress, "old", after=plan)
    writer.put(plan, "plan")
    writer.flush()
    assert f"cannot write {plan}" in writer.problem and not progress.exists()
    writer.put(progress, "new", after=plan)
    plan.parent.unlink()
    writer.flush()
    assert (plan.read_text(), progress.read_text(), writer.problem) == ("plan", "new", "")


def test_a_hanging_disk_holds_nobody_up_and_is_named(tmp_path, monkeypatch):
    back, write, path = threading.Event(), files.write_atomically, tmp_path / "progress"
    monkeypatch.setattr(files, "write_atomically", lambda *given: back.wait() and write(*given))
    writer = FileWriter()
    writer.start()
    with monkeypatch.context() as patch:
        patch.setattr(writer, "HANGS_AFTER_S", 0)
        writer.put(path, "old")
        wait_for(lambda: "hangs" in writer.problem)
        writer.put(path, "new")
    back.set()
    writer.close()
    assert (path.read_text(), writer.problem) == ("new", "")


def test_a_new_name_is_flushed_after_its_content(tmp_path, monkeypatch):
    path = tmp_path / "state" / "progress"
    flushed = []

    def note(descriptor):
        flushed.append((os.fstat(descriptor).st_ino, path.exists()))

    monkeypatch.setattr(os, "fsync", note)
    files.write_atomically(path, "text")
    new_folder, content, new_name = (each.stat().st_ino for each in (tmp_path, path, path.parent))
    assert flushed == [(new_folder, False), (content, False), (new_name, True)]
