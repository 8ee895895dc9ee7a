"""Where things are in an output folder."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Folder:
    root: Path

    @property
    def plan(self) -> Path:
        return self.root / "plan.json"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def missions(self) -> Path:
        return self.root / "missions"

    @property
    def readings(self) -> Path:
        return self.root / "readings.sqlite"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def current_plan(self) -> Path:
        """The plan in force, after any replans."""
        return self.state("ground") / "plan.json"

    @property
    def latest_plan(self) -> Path:
        """The plan in force, or the one that was made if no flight has begun on it."""
        return self.current_plan if self.current_plan.exists() else self.plan

    @property
    def progress(self) -> Path:
        """What the fleet manager needs to carry on a flight."""
        return self.state("ground") / "progress.json"

    @property
    def closing_note(self) -> Path:
        """It is there from the close of a flight until the folder is next taken for one."""
        return self.state("ground") / "closed.json"

    @property
    def overview(self) -> Path:
        """What the report shows of the readings. It can be made again from them."""
        return self.state("ground") / "overview.json"

    @property
    def sites(self) -> Path:
        """Where a plan with several launch sites has a folder for each."""
        return self.root / "sites"

    def flight_record(self, flight: str) -> Path:
        return self.root / "flights" / f"{flight}.json"

    def flight_plan(self, flight: str) -> Path:
        """The plan with which that flight began."""
        return self.root / "flights" / f"{flight}.plan.json"

    def state(self, owner: str) -> Path:
        """What a UAV, `ground` or `sim` needs to carry on after a restart."""
        return self.root / "state" / owner
