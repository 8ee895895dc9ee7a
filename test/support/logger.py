"""A model of a logger and its card, with all the ways in which those mislead a head."""

import os
import zlib
from itertools import count

from support.heads import tree

HEADER = b"RIFF" + bytes(4092)
RECORD_BYTES = 512


def records(chance, number):
    """Each ends in its own CRC-32, so any two runs of one length have the same CRC-32."""
    bodies = (chance.randbytes(RECORD_BYTES - 4) for _ in range(number))
    return b"".join(body + zlib.crc32(body).to_bytes(4, "little") for body in bodies)


def write(path, data, mode="wb", offset=0):
    """As a recorder whose clock is dead: every file has the same date."""
    with path.open(mode) as file:
        file.seek(offset, os.SEEK_CUR)
        file.write(data)
    os.utime(path, (315_532_800, 315_532_800))


class Logger:
    def __init__(self, card, chance):
        self.card, self.chance, self._numbers = card, chance, count()
        self.is_mounted = True
        # The names whose states in between visits are missed, as the manual says.
        self.rewritten = set()
        self.append()

    def _some_records(self):
        return records(self.chance, self.chance.choice([1, 12, 200, 700]))

    def _any_file(self):
        return self.chance.choice(sorted(self.card.iterdir()))

    def append(self):
        path = self.card / self.chance.choice(["a.log", "b.log", "c.wav"])
        write(path, (b"" if path.exists() else HEADER) + self._some_records(), "ab")

    def rewrite(self):
        path = self._any_file()
        offset = self.chance.randrange(0, path.stat().st_size, RECORD_BYTES)
        write(path, records(self.chance, 1), "r+b", offset)
        self.rewritten.add(path.name)

    def rotate(self):
        path = self._any_file()
        older = path.with_name(f"{path.stem}.{next(self._numbers)}")
        if self.chance.random() < 0.5:
            path.rename(older)
        else:
            write(older, path.read_bytes())
            self.rewritten.add(path.name)
        write(path, HEADER)

    def swap(self):
        """For a card whose files have the same names, sizes, dates, headers and CRCs."""
        files = tree(self.card)
        self.card.rename(self.card.with_name(f"card{next(self._numbers)}"))
        self.card.mkdir()
        for name, data in files.items():
            number = (len(data) - len(HEADER)) // RECORD_BYTES
            write(self.card / name, data[: len(HEADER)] + records(self.chance, number))

    def lose_power(self):
        """The end of a file was never flushed."""
        path = self._any_file()
        write(path, path.read_bytes()[: max(path.stat().st_size - 4096, len(HEADER))])
        self.rewritten.add(path.name)

    def unmount(self):
        self.card.rename(self.card.with_name("pocket"))
        if self.chance.random() < 0.5:
            self.card.mkdir()
        self.is_mounted = False

    def mount(self):
        self.card.with_name("pocket").rename(self.card)
        self.is_mounted = True
