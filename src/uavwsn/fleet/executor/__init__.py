"""The state machine that flies one UAV's sorties."""

from uavwsn.fleet.executor.executor import Executor

__all__ = ["Executor"]
