"""Names, and files that must stay in step with the code."""

import ast
import json
import re
from collections import Counter
from pathlib import Path

import pytest
import yaml
from support.state_diagram import state_diagram

from uavwsn.fleet.executor.stored_state import ActiveSortie, StoredState
from uavwsn.fleet.manager import ManagerSettings
from uavwsn.fleet.manager.duty import Duty
from uavwsn.fleet.manager.progress import FlightProgress, HeadProgress, Logbook, ReplanProgress
from uavwsn.model.schemas import PUBLISHED

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "src" / "uavwsn"


def test_no_two_classes_have_one_name():
    trees = (ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py"))
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert "Plan" in names and not [name for name, times in names.items() if times > 1]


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

    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)", prose(page))
        return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}

    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]
    links = [
        (page.parent / (target or page.name), anchor)
        for page in pages
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose(page))
    ]
    assert links and not [link for link, _ in links if not link.exists()]
    assert not [(link.name, at) for link, at in links if at and at not in anchors(link)]


@pytest.mark.parametrize("contents", ["README.md", "docs/index.md"])
def test_the_contents_lead_to_every_page(contents):
    linked = set(re.findall(r"([\w-]+\.md)[)#]", (ROOT / contents).read_text()))
    pages = {page.name for page in (ROOT / "docs").glob("*.md")}
    assert pages - linked <= {Path(contents).name}


def test_the_diagram_of_the_executors_states_is_its_table():
    page = (ROOT / "docs" / "architecture.md").read_text()
    assert f"```mermaid\n{state_diagram()}\n```" in page, "run: python -m support.state_diagram"


@pytest.mark.parametrize(
    "record",
    [StoredState, ActiveSortie, FlightProgress, Duty, Logbook, HeadProgress, ReplanProgress],
)
def test_stored_state_is_frozen_and_the_architecture_says_who_changes_each_field(record):
    page = (ROOT / "docs" / "architecture.md").read_text()
    unnamed = [name for name in record.model_fields if f"`{name}`" not in page]
    assert record.model_config["frozen"] and set(unnamed) <= {"format_version"}


def test_every_class_that_the_architecture_names_exists():
    source = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    named = re.findall(r"`([A-Z][a-z]\w+)`", (ROOT / "docs" / "architecture.md").read_text())
    assert named and set(named) <= set(re.findall(r"(?m)^class (\w+)", source))


def test_every_source_file_that_the_architecture_names_exists():
    named = re.findall(r"`([\w/]+(?:\.py|/))`", (ROOT / "docs" / "architecture.md").read_text())
    missing = [name for name in named if not ((PACKAGE / name).exists() or (ROOT / name).exists())]
    assert len(named) > 30 and not missing
