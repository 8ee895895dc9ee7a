import sqlite3
import subprocess
import sys
import textwrap
from contextlib import closing

import pytest

from uavwsn.errors import InputError
from uavwsn.pickup.ground import store
from uavwsn.pickup.onboard import outbox
from uavwsn.pickup.protocol.frames import Reading
from uavwsn.pickup.storage.database import CannotStore, Database


def test_a_newer_store_is_refused(tmp_path):
    with closing(Database(tmp_path / "db", store.SCHEMA)) as db:
        db.run(f"PRAGMA user_version = {store.SCHEMA.version + 1}")
    with pytest.raises(InputError, match="newer uavwsn"):
        Database(tmp_path / "db", store.SCHEMA)


@pytest.mark.parametrize("kind", ["another store", "another database", "text"])
def test_any_other_file_is_refused_and_left_as_it_is(tmp_path, kind):
    path = tmp_path / "db"
    if kind == "another store":
        Database(path, outbox.SCHEMA).close()
    elif kind == "another database":
        with closing(sqlite3.connect(path)) as db:
            db.execute("CREATE TABLE mine (x)")
    else:
        path.write_text("head,sensor\n" * 100)
    before = path.read_bytes()
    with pytest.raises(InputError, match="a ground store"):
        Database(path, store.SCHEMA)
    assert path.read_bytes() == before


def test_a_write_that_sqlite_refuses_stores_none_of_it(head):
    head.store.add([Reading("old", b"1")])
    head.database.run(f"PRAGMA max_page_count = {head.database.value('PRAGMA page_count') + 3}")
    with pytest.raises(CannotStore, match="full"):
        head.store.add([Reading("small", b"2"), Reading("large", bytes(50_000))])
    assert (head.readings(), head.store.full) == ([("old", b"1")], True)


FILL_A_REAL_DISK = """
    import os, sys
    from pathlib import Path
    from uavwsn.pickup.storage.database import CannotStore, Database
    from uavwsn.pickup.protocol.frames import Reading
    from uavwsn.pickup.head.schema import SCHEMA
    from uavwsn.pickup.head.store import HeadStore
    from uavwsn.pickup.protocol.messages import NO_MARK

    def fill():
        for count in range(1000):
            try:
                store.add([Reading("s", os.urandom(100_000))])
            except CannotStore:
                return count

    disk = Path(sys.argv[1])
    store = HeadStore(Database(disk / "head.sqlite", SCHEMA), "h1")
    first = fill()
    try:
        (disk / "logs").write_bytes(bytes(20 * 2**20))
    except OSError:
        pass
    offer = store.offer(NO_MARK, 0).offer
    intact = len(store.queue.read(0, offer.size_bytes)) == offer.size_bytes > first * 100_000
    store.release([offer.last])
    left = store.queue.size_bytes
    (disk / "logs").unlink()
    print(first > 30, offer.full, intact, left, fill() >= first - 2)
"""


def test_a_head_on_a_really_full_disk_serves_releases_and_fills_again(tmp_path):
    mounted = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=16m x "$0" && exec "$@"']
    try:
        subprocess.run([*mounted, tmp_path, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("cannot mount a small disk in a namespace of its own")
    script = [sys.executable, "-c", textwrap.dedent(FILL_A_REAL_DISK), tmp_path]
    result = subprocess.run([*mounted, tmp_path, *script], capture_output=True, text=True)
    assert result.stdout.split() == ["True", "True", "True", "0", "True"], result.stderr
