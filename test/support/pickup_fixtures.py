"""Fixtures for the way from a head to the ground, in the test's own process."""

import os
from contextlib import closing
from types import SimpleNamespace

import pytest
from support.custody import Rig, line_of_heads
from support.ground import Ground
from support.heads import LocalHead, tree

from uavwsn.pickup.ground.file_export import export_files


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make(key=None, seed=0, transport=None, **plan):
        rigs.append(Rig(tmp_path / f"run{len(rigs)}", line_of_heads(**plan), key, seed, transport))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()


@pytest.fixture
def head(tmp_path):
    local = LocalHead(tmp_path / "head.sqlite")
    yield local
    local.database.close()


@pytest.fixture
def rig_with_head(make_rig, head):
    """One UAV, whose only head is `head`."""
    return lambda key=None: make_rig(key, heads=1, uavs=1, transport=lambda _: head)


@pytest.fixture
def visit(rig_with_head, head, tmp_path):
    """Fly to `head`, and give its files as the export restores them."""
    rig = rig_with_head()

    def fly():
        head.now_s += 100
        uav = rig.uavs[0]
        uav.collect("h1")
        uav.deliver()
        rig.until(lambda: uav.pickup("h1").settled)
        fly.holdings = rig.receiver.holdings(rig.flight)
        fly.note, fly.transfer = fly.holdings.collected["h1"].note, fly.holdings.transfers["h1"]
        rig.next_flight()
        fly.exported = export_files(rig.folder.readings, fly.out)
        assert fly.exported.failures == []
        return tree(fly.out / "h1")

    fly.rig, fly.out = rig, tmp_path / "out"
    return fly


@pytest.fixture
def pipe():
    reader, writer = os.pipe()
    with os.fdopen(reader), os.fdopen(writer, "wb", buffering=0) as file:
        yield SimpleNamespace(reader=reader, write=file.write, close=file.close)


@pytest.fixture
def ground(tmp_path):
    ground = Ground(tmp_path / "run")
    with closing(ground.store.database):
        yield ground
