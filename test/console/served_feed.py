"""The console's server without ROS. Documents come as lines of input, and commands go as output.

It repeats the last status, as a fleet manager does.
"""

import sys
import threading
import uuid
from concurrent.futures import Future
from pathlib import Path

from uavwsn.console.feed import Feed
from uavwsn.console.server import Server
from uavwsn.model.commands import Reply, checked_command, text_of
from uavwsn.model.plan import Plan
from uavwsn.model.status import ClosingNote, Status

AWAITED = {}


def send(name, *, timeout_s, **keys):
    command = checked_command(name, keys | {"id": uuid.uuid4().hex})
    AWAITED[command.id] = Future()
    print(text_of(command), flush=True)
    return AWAITED[command.id]


def repeat_status(feed, lock, ended):
    while not ended.wait(0.5):
        with lock:
            if feed.status and not feed.status.stopped:
                feed.on_status(feed.status)


def main():
    feed, lock, ended = Feed(send), threading.Lock(), threading.Event()
    server = Server(feed, "127.0.0.1", int(sys.argv[2]), None, "")
    print(server.url, flush=True)
    threading.Thread(target=repeat_status, args=(feed, lock, ended)).start()
    takers = {
        "Plan": (Plan, feed.on_plan),
        "Status": (Status, feed.on_status),
        "Reply": (Reply, lambda reply: AWAITED[reply.id].set_result(reply)),
        "ClosingNote": (ClosingNote, lambda note: feed.on_closing(note, Path(sys.argv[1]))),
    }
    for line in sys.stdin:
        name, _, text = line.partition(" ")
        kind, take = takers[name]
        with lock:
            take(kind.model_validate_json(text))
    ended.set()
    server.stop()


if __name__ == "__main__":
    main()
