"""The three nodes of one UAV's companion computer."""

from uavwsn.nodes.launching import describe
from uavwsn.run.companion import companion
from uavwsn.run.options import CompanionOptions


def make_run(options, _overrides):
    return companion(options)


def generate_launch_description():
    return describe(CompanionOptions, make_run)
