"""Builds the manual as a website that needs no network. `make docs` runs this.

The pages are written to be read in the repository. So they are first copied to `docs_dir`, with
what a website needs in addition: linked files, drawn diagrams and the Python reference.
"""

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mmdr
import yaml
from linked_files import LinkedFiles
from python_names import reference

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
_PYTHON_NAMES = "<!-- The website lists the names here. -->"
_DIAGRAM = re.compile(r"^```mermaid\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def main() -> None:
    config = yaml.safe_load((ROOT / "mkdocs.yml").read_text())
    source = ROOT / config["docs_dir"]
    site = ROOT / config["site_dir"]
    check_navigation(config["nav"])
    copy_pages(source)
    build = [sys.executable, "-m", "zensical", "build", "--strict", "--clean"]
    if subprocess.run(build, cwd=ROOT).returncode:
        sys.exit(f"error: mend those pages in docs/, and not their copies in {config['docs_dir']}")
    write_search_starter(site, config["extra"]["polyfills"][0])
    print(f"Open {config['site_dir']}/index.html")


def check_navigation(navigation: list[Any]) -> None:
    """Zensical checks links and anchors, but not this."""
    listed = set(_pages_in(navigation))
    present = {page.name for page in DOCS.glob("*.md")}
    if left_out := present - listed:
        sys.exit(f"error: add {', '.join(sorted(left_out))} to nav in mkdocs.yml")
    if missing := listed - present:
        sys.exit(f"error: nav in mkdocs.yml names {', '.join(sorted(missing))}, which docs/ lacks")


def _pages_in(entry: Any) -> Iterator[str]:
    if isinstance(entry, str):
        yield entry
        return
    for child in entry.values() if isinstance(entry, dict) else entry:
        yield from _pages_in(child)


def copy_pages(source: Path) -> None:
    shutil.rmtree(source, ignore_errors=True)
    shutil.copytree(DOCS, source, ignore=shutil.ignore_patterns("site", "requirements.txt"))
    shutil.copy(DOCS / "site" / "manual.css", source)
    linked = LinkedFiles(ROOT, source)
    for page in DOCS.glob("*.md"):
        text = linked.with_site_links(page.read_text(), page)
        text = _with_drawn_diagrams(text, page.stem, source)
        if _PYTHON_NAMES in text:
            text = text.replace(_PYTHON_NAMES, reference(ROOT / "src"))
        (source / page.name).write_text(text)


def _with_drawn_diagrams(text: str, page_name: str, source: Path) -> str:
    def draw(diagram: re.Match[str]) -> str:
        picture = f"images/{page_name}-{diagram.start()}.svg"
        (source / picture).write_text(mmdr.render(diagram[1]).svg())
        return f"[![The diagram that the text describes]({picture}){{.diagram}}]({picture})"

    return _DIAGRAM.sub(draw, text)


def write_search_starter(site: Path, name: str) -> None:
    """A page that is opened as a file may not start a worker from a file, but may from text."""
    (worker,) = site.glob("assets/javascripts/workers/search.*.js")
    (site / name).write_text(
        f"""if (location.protocol === "file:") {{
  const search = new Blob([{json.dumps(worker.read_text())}], {{type: "text/javascript"}});
  window.Worker = class extends Worker {{
    constructor() {{ super(URL.createObjectURL(search)); }}
  }};
}}
"""
    )


if __name__ == "__main__":
    main()
