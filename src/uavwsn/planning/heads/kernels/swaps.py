"""Weighted swap search for a set cover, after Zhang et al.'s for the p-centre problem (2020).

It holds one disk fewer than the best cover so far. Each step makes the best swap that covers a
random uncovered sensor, and a sensor that stays uncovered gains weight until it is preferred.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from uavwsn.planning.heads.kernels.sets import SETS_TYPE, Sets, members
from uavwsn.planning.numerics.jit import below, entry, kernel

# With more chosen disks than this, the one to give up is sought in a sample.
SAMPLE = 200

# `holders` is the sum of the chosen disks that cover it: the disk itself when there is one.
SENSOR = np.dtype([(name, "i8") for name in ("covers", "holders", "weight", "slot")])
# `loss` is the weight that only this disk covers, and `spared` the part a swap would keep.
DISK = np.dtype([(name, "i8") for name in ("loss", "spared", "moved", "slot")])
COUNTS = np.dtype(
    [*((name, "i8") for name in ("chosen", "uncovered", "best", "step", "work")), ("random", "u8")]
)


class Cover(NamedTuple):
    sensors: Any
    disks: Any
    chosen: Any
    uncovered: Any
    best: Any
    # Scratch space: the chosen disks that one candidate overlaps.
    rivals: Any
    counts: Any

    @classmethod
    def empty(cls, disks: int, sensors: int, seed: int) -> "Cover":
        cover = cls(
            np.zeros(sensors, SENSOR),
            np.zeros(disks, DISK),
            np.zeros(sensors + 1, np.int64),
            np.arange(sensors, dtype=np.int64),
            np.zeros(sensors + 1, np.int64),
            np.zeros(sensors + 1, np.int64),
            np.array([(0, sensors, sensors + 1, 3, 0, seed)], COUNTS),
        )
        cover.sensors["weight"], cover.sensors["slot"] = 1, cover.uncovered
        return cover


COVER_TYPE = numba.typeof(Cover.empty(1, 1, 0))


@kernel
def _add(cover: Cover, disk: int, reach: Sets) -> None:
    counts, record = cover.counts[0], cover.disks[disk]
    record.loss, record.moved, record.slot = 0, counts.step, counts.chosen
    cover.chosen[counts.chosen] = disk
    counts.chosen += 1
    for index in members(reach, disk):
        sensor = cover.sensors[index]
        if sensor.covers == 0:
            record.loss += sensor.weight
            counts.uncovered -= 1
            last = cover.uncovered[counts.uncovered]
            cover.uncovered[sensor.slot], cover.sensors[last].slot = last, sensor.slot
        elif sensor.covers == 1:
            cover.disks[sensor.holders].loss -= sensor.weight
        sensor.covers += 1
        sensor.holders += disk


@kernel
def _remove(cover: Cover, disk: int, reach: Sets) -> None:
    counts, record = cover.counts[0], cover.disks[disk]
    record.moved = counts.step
    counts.chosen -= 1
    last = cover.chosen[counts.chosen]
    cover.chosen[record.slot], cover.disks[last].slot = last, record.slot
    for index in members(reach, disk):
        sensor = cover.sensors[index]
        sensor.covers -= 1
        sensor.holders -= disk
        if sensor.covers == 0:
            cover.uncovered[counts.uncovered], sensor.slot = index, counts.uncovered
            counts.uncovered += 1
        elif sensor.covers == 1:
            cover.disks[sensor.holders].loss += sensor.weight


@kernel
def _least_needed(cover: Cover) -> int:
    """The chosen disk that would be missed least, other than one just added."""
    counts, best, best_key = cover.counts[0], cover.chosen[0], (np.int64(1 << 62), np.int64(0))
    offset = below(counts, counts.chosen - SAMPLE + 1) if counts.chosen > SAMPLE else 0
    for slot in range(offset, offset + min(counts.chosen, SAMPLE)):
        record = cover.disks[cover.chosen[slot]]
        if record.moved < counts.step - 1 and (record.loss, record.moved) < best_key:
            best, best_key = cover.chosen[slot], (record.loss, record.moved)
    counts.work += min(counts.chosen, SAMPLE)
    return best


@kernel
def _weigh(cover: Cover, sensors: Any, out: int) -> tuple[int, int]:
    """The gain from a disk over these sensors with the best one to give up, `out` or better."""
    gain, found = 0, 0
    # Without branches, which would be mispredicted at every other sensor.
    for index in sensors:
        sensor = cover.sensors[np.uint32(index)]
        sole = sensor.covers == 1
        holder = np.uint64(sensor.holders * sole)
        gain += sensor.weight * (sensor.covers == 0)
        cover.rivals[found] = holder
        found += sole & (cover.disks[holder].spared == 0)
        cover.disks[holder].spared += sensor.weight * sole
    loss = cover.disks[out].loss
    for rival in cover.rivals[:found]:
        record = cover.disks[rival]
        if record.loss - record.spared < loss and record.moved < cover.counts[0].step - 1:
            out, loss = rival, record.loss - record.spared
        record.spared = 0
    cover.counts[0].work += 4 + len(sensors)
    return gain - loss, out


@kernel
def _swap(cover: Cover, reach: Sets, options: Sets) -> None:
    counts = cover.counts[0]
    counts.step += 1
    sensor = cover.uncovered[below(counts, counts.uncovered)]
    spare, tenure = _least_needed(cover), 1 + below(counts, 2)
    best_in, best_out, best_key = np.int64(-1), spare, (np.int64(-(1 << 62)), np.int64(0))
    for disk in members(options, sensor):
        moved = cover.disks[disk].moved
        if moved < counts.step - tenure:
            gain, out = _weigh(cover, members(reach, disk), spare)
            if (gain, -moved) > best_key:
                best_in, best_out, best_key = np.int64(disk), out, (gain, -moved)
    if best_in >= 0:
        _remove(cover, best_out, reach)
        _add(cover, best_in, reach)
    if best_key[0] <= 0 and counts.uncovered:
        cover.sensors[cover.uncovered[below(counts, counts.uncovered)]].weight += 1


@kernel
def _sweep(cover: Cover, reach: Sets, options: Sets) -> None:
    """A first cover: for each sensor in turn that needs one, the disk that adds most."""
    for sensor in range(len(cover.sensors)):
        best, most = np.int64(-1), 0
        if cover.sensors[sensor].covers == 0:
            for disk in members(options, sensor):
                gain = 0
                for index in members(reach, disk):
                    gain += cover.sensors[index].covers == 0
                if gain > most:
                    best, most = np.int64(disk), gain
            _add(cover, best, reach)


@entry(COVER_TYPE, SETS_TYPE, SETS_TYPE, numba.int64, numba.int64)
def improve(cover: Cover, reach: Sets, options: Sets, bound: int, work: int) -> None:
    """Search until `work` is done in all, or the best cover has only `bound` disks."""
    counts = cover.counts[0]
    if counts.chosen == 0 and counts.best > len(cover.sensors):
        _sweep(cover, reach, options)
    while counts.best > bound and (counts.work < work or counts.uncovered == 0):
        if counts.uncovered:
            _swap(cover, reach, options)
        else:
            counts.best = counts.chosen
            for slot in range(counts.chosen):
                cover.best[slot] = cover.chosen[slot]
            counts.step += 2
            _remove(cover, _least_needed(cover), reach)
