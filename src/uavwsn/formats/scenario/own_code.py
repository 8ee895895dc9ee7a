"""A scenario whose options name functions of the user's own. Only options may do that."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from uavwsn.errors import InputError
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.scenario.errors import SettingError
from uavwsn.model.own_function import OwnCode, OwnFunction, names_code, own_function
from uavwsn.model.scenario import Scenario
from uavwsn.radio.own_model import greatest_error_db, tabulated

# Over terrain a head may lie in a valley, this far below the ground under the UAV.
_RELIEF_M = 1000.0


def load_with_code(
    path: Path, overrides: Mapping[str, Any], tell: Callable[[str], None] = lambda _: None
) -> tuple[Scenario, OwnCode]:
    """The scenario holds no code: our usual methods, and a propagation model as its table."""
    plain = dict(overrides)
    code = OwnCode(
        solver=_function("planning.method", overrides),
        placer=_function("heads.method", overrides),
        propagation=_function("radio.propagation", overrides),
    )
    if code.solver:
        plain["planning.method"] = "memetic"
    if code.placer:
        plain["heads.method"] = "cover"
    if code.propagation:
        # The frequency must be known before the model can be asked.
        del plain["radio.propagation"]
        scenario = load_scenario(path, plain)
        radio = scenario.radio
        highest_m = scenario.fleet.ceiling_m + (_RELIEF_M if scenario.airspace.terrain else 0)
        table = tabulated(code.propagation, radio.frequency_hz, highest_m)
        budget_db = radio.tx_power_dbm - radio.threshold_dbm
        code = replace(code, table_error_db=greatest_error_db(code.propagation, table, budget_db))
        plain["radio.propagation"] = table.model_dump()
    scenario = load_scenario(path, plain, tell=tell)
    if code.placer and scenario.heads.installed and not scenario.heads.add_heads:
        raise SettingError(
            ("heads", "method"), "has no effect on installed heads, without heads.add_heads"
        )
    return scenario, code


def _function(key: str, overrides: Mapping[str, Any]) -> OwnFunction | None:
    if not names_code(overrides.get(key)):
        return None
    try:
        return own_function(overrides[key])
    except InputError as error:
        raise SettingError(tuple(key.split(".")), f"cannot be used: {error}") from error
