"""`enum.StrEnum`, which the Python 3.10 of ROS 2 Humble lacks."""

import sys

if sys.version_info >= (3, 11):
    from enum import StrEnum
else:
    from backports.strenum import StrEnum

__all__ = ["StrEnum"]
