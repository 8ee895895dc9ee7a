"""The promises of docs/architecture.md, and files that must stay in step with the code."""

import json
import re
from pathlib import Path

import pytest
import yaml

from uavwsn.fleet.manager import ManagerSettings
from uavwsn.model.schemas import PUBLISHED

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "src" / "uavwsn"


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
