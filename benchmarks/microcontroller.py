"""The head in MicroPython, on the Unix port: PYTHONPATH=test python benchmarks/microcontroller.py

Give `heap`, `wear` or `cuts` to run only that part.
"""

import random
import statistics
import sys
import tempfile
from pathlib import Path

from support.microcontroller import HeadCommand, SleepingHead, cut_power_everywhere, readings_in

from uavwsn.pickup.protocol.frames import mark_of

DAY_S = 86_400
# The file system of an ESP32 with 4 MB of flash.
BLOCKS = 512


def passes_in(folder: Path, heap_kb: int, lines: list[bytes]) -> bool:
    with HeadCommand(folder, heap=f"{heap_kb}k") as head:
        try:
            asker = head.start(b"".join(lines)).asker()
            frames = asker.take_all()
            left = asker.take_all(mark_of(frames[-1]))
        except (AssertionError, TimeoutError):
            assert "MemoryError" in head.output, head.output
            return False
    assert [b"%s,%s\n" % reading for reading in readings_in(frames)] == lines and not left
    return True


def heap(folder: Path) -> None:
    """The smallest heap in which the command stores, serves and releases a queue."""
    for count in (1000, 100_000):
        # One in a hundred is of the largest size.
        lines = [b"soil3,%0*d\n" % (16 if n % 100 else 2042, n) for n in range(count)]
        sizes_kb = range(80, 121, 4)
        least_kb = next(kb for kb in sizes_kb if passes_in(folder / f"{count}-{kb}", kb, lines))
        assert passes_in(folder / str(count), 120, lines)
        print(f"{count:,} readings pass in a heap of {least_kb} kB, and in 120 kB")


def visit(head: SleepingHead, receipts: list[bytes]) -> list[bytes]:
    head.in_range = True
    frames = head.asker().take_all(*receipts)
    head.in_range = False
    return frames


def wear(folder: Path) -> None:
    """Twelve weeks with a visit in each, whose receipt comes with the next."""
    with SleepingHead(folder / "season", blocks=BLOCKS, read_s=600, sleep_s=600) as head:
        taken: list[bytes] = []
        for _ in range(12):
            head.run(7 * DAY_S)
            taken += visit(head, [mark_of(frame) for frame in taken[-1:]])
        assert [int(payload) for _, payload in readings_in(taken)] == [ms for _, ms in head.stored]
        head.run(0, details=True)
        print(f"{len(taken):,} readings of 16 bytes, in {head.heap_bytes:,} bytes of heap")
        print(f"{sum(head.erases) / len(taken):.3f} erases for each")
        print(
            f"erases of a block: least {min(head.erases)}, median {statistics.median(head.erases)},"
            f" most {max(head.erases)}"
        )
    with SleepingHead(folder / "full", blocks=BLOCKS, read_s=60, payload_bytes=500) as head:
        for hours in (1, 57, 1, 10):
            stored, read_bytes = len(head.stored), head.read_bytes
            head.run(hours * 3600)
            if hours == 1:
                each_kb = (head.read_bytes - read_bytes) / (len(head.stored) - stored) / 1000
                print(f"with {stored:,} of 500 bytes queued, a reading reads {each_kb:.0f} kB")
        frames = visit(head, [])
        head.run(0, details=True)
        share = sum(map(len, frames)) / (BLOCKS * 4096)
        print(f"full at {len(frames):,}, whose frames are {share:.0%} of the flash")
        print(f"{head.heap_bytes:,} bytes of heap; most erases of a block {max(head.erases)}")


def cuts(_: Path) -> None:
    """A cut in every write and erase of 400 steps, on a flash that fills several times."""
    chance = random.Random(1)
    steps = []
    for number in range(400):
        if number % 100 == 99:
            steps.append(f"release {chance.choice([30, 999])}")
        elif number % 40 == 0:
            steps.append("start")
        else:
            steps.append(f"add {chance.choice([10, 10, 200, 2048, 2048])}")
    counts = cut_power_everywhere(32, steps, timeout_s=3600)
    print(f"{counts['cuts']:,} power cuts passed; {counts['refused']} readings met a full flash")


if __name__ == "__main__":
    for part in (heap, wear, cuts):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
