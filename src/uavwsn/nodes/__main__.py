"""`python -m uavwsn.nodes NAME [--ros-args ...]` runs one node."""

import runpy
import signal
import sys

from uavwsn.model.process import REFUSED

# Until the node handles it, Ctrl-C ends the process without a traceback.
signal.signal(signal.SIGINT, signal.SIG_DFL)
if len(sys.argv) < 2:
    sys.exit(__doc__)
try:
    runpy.run_module(f"uavwsn.nodes.{sys.argv.pop(1)}", run_name="__main__")
except ImportError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(REFUSED)
