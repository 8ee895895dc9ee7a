import csv
import sqlite3
from contextlib import closing

import pytest
from support.fields import DOCK, write_field
from support.microcontroller import HeadCommand
from support.runs import exported, flying, uavwsn

from uavwsn.model.geo import moved
from uavwsn.security.keys import write_key

pytestmark = pytest.mark.flight

# They take twice the head's heap.
READINGS = 3000


def test_a_simulated_aircraft_empties_a_head_in_micropython(tmp_path):
    payloads = [f"{number},{'0.27,' * 8}18" for number in range(READINGS)]
    with HeadCommand(tmp_path / "head") as head:
        lines = [f"soil3,{payload}\n".encode() for payload in payloads]
        head.start(b"".join(lines[:100]))
        head.start(b"".join(lines[100:]))
        write_key(tmp_path / "fleet.key", head.fleet_key)
        lat, lon = moved(DOCK, 200, 0)
        (tmp_path / "heads.csv").write_text(
            f"id,lat,lon,address\nh1,{lat},{lon},127.0.0.1:{head.port}\n"
        )
        scenario = write_field(
            tmp_path,
            field={"sensors": "heads.csv"},
            radio={"preset": "wifi", "tx_power_dbm": 0},
            fleet={"uavs": 1},
        )
        scenario.write_text(scenario.read_text() + "heads: {installed: heads.csv}\n")
        options = "--real-heads", "--key-file", tmp_path / "fleet.key", "--speedup", 10
        with flying(scenario, tmp_path / "run", *options) as flight:
            assert flight.wait() == 0, flight.output
        rows = exported(tmp_path / "run")
        assert [(row["sensor"], row["payload"]) for row in rows] == [("soil3", p) for p in payloads]
    with closing(sqlite3.connect(flight.folder.readings)) as ground:
        assert ground.execute("SELECT DISTINCT restarts FROM health").fetchall() == [(1,)]
    table = uavwsn("export", tmp_path / "run", "--format", "table").stdout
    sources = [row["time_source"] for row in csv.DictReader(table.splitlines())]
    # No UAV has seen the clock of its first start.
    assert (sources[0], sources[-1]) == ("head", "corrected")
