"""Prints each status of the ground station as one line, until it is stopped."""

import signal

from uavwsn.nodes.client import ros_client

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with ros_client("probe") as client:
        while True:
            if status := client.status(1):
                print(status.model_dump_json(), flush=True)
