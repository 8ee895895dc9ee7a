"""The plans of several launch sites, in an order to drive."""

from dataclasses import dataclass

from uavwsn.model.plan import Plan
from uavwsn.model.site import LaunchSite, Layout
from uavwsn.wording import some


@dataclass(frozen=True)
class Launch:
    site: LaunchSite
    plan: Plan
    # In a straight line from the site before it.
    drive_m: float


@dataclass(frozen=True)
class Itinerary:
    launches: tuple[Launch, ...]
    # No fewer sites serve the same heads.
    lower_bound: int
    # Every head, served or not.
    layout: Layout
    unserved: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def drive_m(self) -> float:
        return sum(launch.drive_m for launch in self.launches)

    @property
    def mission_s(self) -> float:
        return sum(launch.plan.mission_s for launch in self.launches)

    @property
    def all_warnings(self) -> list[str]:
        """Its own and those of its plans, each with the sites that have it."""
        sites: dict[str, list[str]] = {}
        for launch in self.launches:
            for warning in launch.plan.warnings:
                sites.setdefault(warning, []).append(launch.site.id)
        return [*self.warnings, *(f"At {some(ids)}: {text}" for text, ids in sites.items())]
