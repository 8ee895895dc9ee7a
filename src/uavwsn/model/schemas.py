"""`python -m uavwsn.model.schemas DIR` writes the JSON schemas that config/schemas publishes."""

import json
import sys
from pathlib import Path

from pydantic import BaseModel

from uavwsn.model.commands import Command, Reply
from uavwsn.model.flight import Assignment, Orders, UavReport
from uavwsn.model.pickup import LinkReport, MeasuredPower, PickupReport
from uavwsn.model.plan import Plan
from uavwsn.model.scenario import Scenario
from uavwsn.model.status import FlightRecord, Status

PUBLISHED: dict[str, type[BaseModel]] = {
    "assignment": Assignment,
    "command": Command,
    "flight_record": FlightRecord,
    "link": LinkReport,
    "measured_power": MeasuredPower,
    "orders": Orders,
    "pickup": PickupReport,
    "plan": Plan,
    "reply": Reply,
    "report": UavReport,
    "scenario": Scenario,
    "status": Status,
}

if __name__ == "__main__":
    for name, document in PUBLISHED.items():
        schema = json.dumps(document.model_json_schema(), indent=1)
        (Path(sys.argv[1]) / f"{name}.json").write_text(schema + "\n")
