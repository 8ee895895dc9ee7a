"""The pages for one listener, from a process of their own.

So no reading, however hard to decode, can delay the store or bring it down.
"""

import os
import subprocess
import sys
from pathlib import Path

from pydantic import ValidationError

from uavwsn.model.reading_feed import FeedPage

_READ_BYTES = 2**16


class PageSource:
    def __init__(self, store: Path, after: str, usual_id: int) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", "uavwsn.table.page_printer", store, after, str(usual_id)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # It outlasts a Ctrl-C, to give the last readings of a flight.
            start_new_session=True,
        )
        assert self._process.stdout
        self._output = self._process.stdout.fileno()
        os.set_blocking(self._output, False)
        self._unread = bytearray()

    def next_page(self) -> FeedPage | None:
        """None if there is none yet. Raises EOFError if there will be none."""
        while (end := self._unread.find(b"\n")) < 0:
            try:
                data = os.read(self._output, _READ_BYTES)
            except BlockingIOError:
                return None
            if not data:
                raise EOFError
            self._unread += data
        line = self._unread[:end]
        del self._unread[: end + 1]
        try:
            return FeedPage.model_validate_json(line)
        except ValidationError:
            raise EOFError from None

    def close(self) -> None:
        with self._process:
            self._process.kill()
