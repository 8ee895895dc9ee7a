"""The settings under `simulation` that a run cannot honour.

They draw a warning and no refusal, since one scenario serves every simulator and the real flight.
"""

from uavwsn.model.plan import Plan
from uavwsn.model.scenario import SimName
from uavwsn.wording import some

_OF_SIMULATED_HEADS = (
    "seed",
    "shadowing_db",
    "shadowing_m",
    "overhead_dip_db",
    "packet_loss",
    "extra_loss_db",
    "readings_per_sensor",
)


def unsimulated_settings(plan: Plan, simulator: SimName, *, simulated_heads: bool) -> list[str]:
    """A warning for each."""
    reasons = {}
    if simulator != "builtin":
        reasons["flavour"] = "only the built-in simulator has a choice"
    if simulator == "external":
        reasons["wind"] = "this run starts no simulator"
    planned_ids = {head.id for head in plan.heads}
    if unknown := sorted(set(plan.scenario.simulation.extra_loss_db) - planned_ids):
        reasons["extra_loss_db"] = f"the plan has no head {some(unknown)}"
    if not simulated_heads:
        reasons.update(dict.fromkeys(_OF_SIMULATED_HEADS, "the heads are real"))
    changed = plan.scenario.simulation.model_dump(exclude_defaults=True)
    return [
        f"Warning: simulation.{name} is not honoured, since {reason}."
        for name, reason in reasons.items()
        if name in changed
    ]
