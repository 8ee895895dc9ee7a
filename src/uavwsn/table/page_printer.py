"""`python -m uavwsn.table.page_printer STORE AFTER USUAL_ID` prints pages until its input ends.

A full pipe makes it wait, so it is never more than a few pages ahead of its listener.
"""

import os
import signal
import sys
import threading
import time
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.reading_feed import FeedPage
from uavwsn.table.opening import open_table
from uavwsn.table.pages import Pages

_LOOK_EVERY_S = 0.2
# The flight's own processes come first.
_NICENESS = 10


def _end_with_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _print(page: FeedPage) -> str:
    sys.stdout.buffer.write(page.model_dump_json().encode() + b"\n")
    sys.stdout.buffer.flush()
    return page.until


def print_pages(store: Path, after: str, usual_id: int) -> None:
    try:
        with open_table(store, None) as table:
            pages = Pages(table, after, usual_id)
            after = _print(pages.first)
            while True:
                for page in pages.read():
                    after = _print(page)
                time.sleep(_LOOK_EVERY_S)
    except InputError as error:
        _print(FeedPage(until=after, warning=str(error)))
    except Exception as error:
        # Or its listener would wait in silence.
        _print(FeedPage(until=after, warning=f"the readings cannot be read: {error!r}"))
        raise


if __name__ == "__main__":
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.nice(_NICENESS)
    threading.Thread(target=_end_with_input, daemon=True).start()
    print_pages(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
