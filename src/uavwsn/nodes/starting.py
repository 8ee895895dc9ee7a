"""Starts the node that a command line names, or prints its help."""

import runpy
import signal
import sys

from uavwsn.model.process import REFUSED


def start_node_of(package: str) -> None:
    # Until the node handles it, Ctrl-C ends the process without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from uavwsn.run.node_help import help_of
    from uavwsn.run.node_parameters import NODES

    if len(sys.argv) < 2 or sys.argv[1] not in NODES:
        print(f"usage: python -m {package} NODE [--help] [--ros-args ...]", file=sys.stderr)
        sys.exit(REFUSED)
    kind = sys.argv.pop(1)
    if {"-h", "--help"} & set(sys.argv[1:]):
        print(help_of(kind))
        return
    try:
        runpy.run_module(f"{package}.{kind}", run_name="__main__")
    except ImportError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(REFUSED)
