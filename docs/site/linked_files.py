"""Gives each file or folder outside docs/ that the manual links to a page of its own."""

import re
import sys
from pathlib import Path

# A block of code, which is left alone, or a link's target and anchor.
_LINK = re.compile(r"^```.*?^```|\]\((?![a-z]+:)([^)#]+)(#[^)]*)?\)", re.DOTALL | re.MULTILINE)
_LANGUAGES = {".py": "python", ".sh": "bash", ".Dockerfile": "docker", ".cff": "yaml"}
_NOT_SEARCHED = "---\nsearch:\n  exclude: true\n---\n\n"


class LinkedFiles:
    def __init__(self, root: Path, source: Path) -> None:
        self._root = root
        self._docs = root / "docs"
        self._source = source
        self._names: dict[Path, str] = {}

    def with_site_links(self, text: str, page: Path) -> str:
        def replace(link: re.Match[str]) -> str:
            if not link[1]:
                return link[0]
            target = (page.parent / link[1]).resolve()
            if not target.exists() or not target.is_relative_to(self._root):
                sys.exit(f"error: {page.relative_to(self._root)} links to {link[1]}: no such file")
            return f"]({self._name_in_site(target)}{link[2] or ''})"

        return _LINK.sub(replace, text)

    def _name_in_site(self, target: Path) -> str:
        if target.is_relative_to(self._docs):
            return target.relative_to(self._docs).as_posix()
        if target not in self._names:
            path = target.relative_to(self._root).as_posix()
            # Named before it is written, since two pages may link to each other.
            self._names[target] = f"file-{re.sub(r'[^A-Za-z0-9]+', '-', path)}.md"
            page = _NOT_SEARCHED + self._page_of(target, path)
            (self._source / self._names[target]).write_text(page)
        return self._names[target]

    def _page_of(self, target: Path, path: str) -> str:
        if target.is_dir():
            entries = sorted(entry for entry in target.iterdir() if _is_source(entry))
            items = (f"- [`{entry.name}`]({self._name_in_site(entry)})\n" for entry in entries)
            return f"# `{path}/`\n\n{''.join(items)}"
        if target.suffix == ".md":
            return self.with_site_links(target.read_text(), target)
        language = _LANGUAGES.get(target.suffix, target.suffix.lstrip("."))
        return f"# `{path}`\n\n`````{language}\n{target.read_text()}\n`````\n"


def _is_source(entry: Path) -> bool:
    """A key that someone has made in the checkout must not reach the website."""
    return not entry.name.startswith(".") and entry.name != "__pycache__" and entry.suffix != ".key"
