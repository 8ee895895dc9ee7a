"""Each part of the fleet manager's state is written only by the class that holds it."""

import ast
import dataclasses
import importlib
import inspect
from pathlib import Path

import pytest
from pydantic import BaseModel

import uavwsn.fleet.manager

PACKAGE = Path(uavwsn.fleet.manager.__file__).parent
MODULES = sorted(path.stem for path in PACKAGE.glob("[!_]*.py"))
# The methods by which a list, a set, a deque or a dict changes.
MUTATORS = {"add", "append", "clear", "discard", "extend", "insert", "pop", "popitem", "popleft"}
MUTATORS |= {"remove", "setdefault", "sort", "update"}
# Public, but of the type that it mimics.
NAMED_TUPLE_METHODS = {"_asdict", "_replace"}


def is_self(node):
    return isinstance(node, ast.Name) and node.id == "self"


def is_own(node, parameters):
    """Whether this is a local variable, a private field of `self`, or an item of either."""
    if isinstance(node, ast.Subscript):
        return is_own(node.value, parameters)
    if isinstance(node, ast.Attribute):
        return is_self(node.value) and node.attr.startswith("_")
    return isinstance(node, ast.Name) and node.id not in parameters


def trespasses(node, parameters):
    if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
        return not is_own(node, parameters)
    if not isinstance(node, ast.Attribute):
        return False
    if node.attr in MUTATORS:
        return not is_own(node.value, parameters)
    is_private = node.attr.startswith("_") and node.attr not in NAMED_TUPLE_METHODS
    return is_private and not is_self(node.value)


def trespassing_code(source):
    found = []
    for function in ast.walk(ast.parse(source)):
        if isinstance(function, ast.FunctionDef):
            parameters = {node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg)}
            found += [
                ast.unparse(node) for node in ast.walk(function) if trespasses(node, parameters)
            ]
    return found


@pytest.mark.parametrize("module", MODULES)
def test_code_writes_only_its_own_private_fields(module):
    assert trespassing_code((PACKAGE / f"{module}.py").read_text()) == []


@pytest.mark.parametrize(
    "line",
    [
        "record.paused = True",
        "self.phase = 'flying'",
        "self._ledger.count += 1",
        "self._schedule.plan.unserved['h1'] = 'far'",
        "del self._store.holdings.collected['h1']",
        "self._schedule.heads.pop('h1')",
        "record.clear()",
        "return self._ledger._on_board",
    ],
)
def test_a_write_to_anothers_state_is_found(line):
    assert trespassing_code(f"def method(self, record):\n    {line}")


def test_the_values_that_owners_hand_out_are_frozen():
    is_frozen = {}
    for name in MODULES:
        module = importlib.import_module(f"uavwsn.fleet.manager.{name}")
        for _, kind in inspect.getmembers(module, inspect.isclass):
            if kind.__module__ != module.__name__:
                continue
            if issubclass(kind, BaseModel):
                is_frozen[kind.__name__] = kind.model_config.get("frozen")
            elif dataclasses.is_dataclass(kind):
                is_frozen[kind.__name__] = kind.__dataclass_params__.frozen
    assert {"Duty", "Logbook", "Contact"} <= is_frozen.keys()
    assert [name for name, frozen in is_frozen.items() if not frozen] == []


def snapshot(owner, seen):
    """The fields of this package's objects, as far as they can be reached from `owner`."""
    if not (
        type(owner).__module__.startswith("uavwsn.fleet.manager") and hasattr(owner, "__dict__")
    ):
        if isinstance(owner, dict):
            return {key: snapshot(value, seen) for key, value in owner.items()}
        return repr(owner)
    if id(owner) in seen:
        return None
    seen.add(id(owner))
    return snapshot(vars(owner), seen)


@pytest.mark.slow
def test_asking_for_the_status_changes_nothing(cruising):
    cruising.run_for(5)
    before = snapshot(cruising.manager, set())
    assert cruising.status.phase == "flying"
    assert snapshot(cruising.manager, set()) == before
    cruising.step()
    assert snapshot(cruising.manager, set()) != before
