"""The promises of docs/architecture.md, and files that must stay in step with the code."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from uavwsn.fleet.manager import ManagerSettings
from uavwsn.model.schemas import PUBLISHED

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "src" / "uavwsn"
PLANNING = {"numba", "sklearn", "scipy", "shapely", "pyproj", "matplotlib", "nicegui", "jinja2"}


def importers(*modules):
    """The subpackages that import any of these."""
    found = set()
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) else []
            if any(f"{name}.".startswith(f"{module}.") for name in names for module in modules):
                found.add(path.relative_to(PACKAGE).parts[0])
    return found


def test_only_nodes_import_ros():
    assert importers("rclpy", "launch", "std_msgs") == {"nodes"}


def test_flight_code_never_imports_the_simulator():
    assert "run" in importers("uavwsn.sim") <= {"sim", "run", "doctor"}


def test_a_companion_loads_no_planning_library():
    pytest.importorskip("rclpy")
    onboard = "nodes.mission_executor nodes.link_budget nodes.data_collector run.companion"
    code = "".join(f"import uavwsn.{name};" for name in onboard.split())
    code += "import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "pymavlink" in loaded and not PLANNING.intersection(loaded)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_schemas_name_every_key(name):
    def keys(schema):
        parts = {"": schema, **schema.get("$defs", {})}
        return {
            key: set(part.get("properties", part.get("enum", ()))) for key, part in parts.items()
        }

    published = json.loads((ROOT / "config" / "schemas" / f"{name}.json").read_text())
    current = PUBLISHED[name].model_json_schema()
    assert keys(published) == keys(current), "run: python -m uavwsn.model.schemas config/schemas"


def test_the_parameter_file_has_the_managers_defaults():
    parameters = yaml.safe_load((ROOT / "config" / "nodes.yaml").read_text())
    assert parameters["/**/fleet_manager"]["ros__parameters"] == ManagerSettings().model_dump()


def test_every_link_between_pages_leads_somewhere():
    def prose(page):
        return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)

    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        page.parent / target
        for page in pages
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose(page))
    ]
    assert links and not [link for link in links if not link.exists()]
