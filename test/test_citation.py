"""CITATION.cff describes this release."""

import xml.etree.ElementTree as ET
from pathlib import Path

import yaml

from uavwsn import __version__

ROOT = Path(__file__).parents[1]


def test_the_citation_names_this_version_and_licence():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == __version__
    assert citation["license"] == ET.parse(ROOT / "package.xml").findtext("license")
