"""A companion's memory card on a virtual clock, in place of the writer's thread."""

from uavwsn.files import FileWriter


class Card:
    def __init__(self):
        # How long a write takes. What is newer than the last one dies with the process.
        self.write_s = 0.0
        self._written_s = 0.0
        self.writer = None

    def new_writer(self):
        self.writer = FileWriter()
        return self.writer

    def step(self, now_s):
        if now_s - self._written_s >= self.write_s:
            self._written_s = now_s
            self.writer.flush()
