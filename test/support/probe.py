"""Prints each status of the ground station as one line, until it is stopped."""

import signal

from uavwsn import Fleet

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with Fleet() as fleet:
        fleet.on_status(lambda status: print(status.model_dump_json(), flush=True))
        signal.pause()
