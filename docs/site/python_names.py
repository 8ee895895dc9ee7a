"""The entries of the Python reference, found from `uavwsn.__all__` without importing anything."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

# It has a page of its own, which says more than its source does.
_DOCUMENTED_ELSEWHERE = "Scenario"


class CommentsAsDocstrings(griffe.Extension):
    """The source describes a field in a comment above it, which mkdocstrings would not show."""

    def on_attribute_instance(self, *, attr: griffe.Attribute, agent: Any, **_: Any) -> None:
        above = agent.code.splitlines()[: attr.lineno - 1]
        comment: list[str] = []
        while above and above[-1].lstrip().startswith("# "):
            comment.insert(0, above.pop().lstrip().removeprefix("# "))
        if comment and not attr.docstring:
            attr.docstring = griffe.Docstring(" ".join(comment), parent=attr)


def reference(source: Path) -> str:
    """Markdown for mkdocstrings: each public name, and then the types that those give back."""
    package = griffe.load("uavwsn", search_paths=[source], allow_inspection=False)
    names = [str(name) for name in package.exports]
    public = {name: _defined(package[name]) for name in names}
    parts = ["## Functions and classes"]
    parts += [_entry(f"uavwsn.{name}", f"uavwsn.{name}", each) for name, each in public.items()]
    parts.append("## Types that they give you")
    for returned in _returned_types(list(public.values())):
        parts.append(_entry(returned.path, returned.name, returned, _fields(returned)))
    return "\n\n".join(parts)


def _defined(name: griffe.Object | griffe.Alias) -> griffe.Object:
    return name.final_target if name.is_alias else name


def _entry(path: str, heading: str, shown: griffe.Object, members: list[str] | None = None) -> str:
    options = [f'heading: "{heading}"', f'toc_label: "{shown.name}"']
    if members is not None:
        options.append(f"members: {members}")
    # Such a constructor would only repeat the fields.
    if members is not None or "dataclass" in shown.labels:
        options.append("merge_init_into_class: false")
    # A program compares a state with its value, such as "ready".
    if shown.is_class and any(str(base).endswith("Enum") for base in shown.bases):
        options.append("show_attribute_values: true")
    return f"::: {path}\n    options:\n" + "".join(f"      {option}\n" for option in options)


def _fields(returned: griffe.Class) -> list[str]:
    """The methods of these types are internal, and so are the properties of stored documents."""
    is_document = returned.path.startswith("uavwsn.model.")
    return [
        name
        for name, member in returned.all_members.items()
        if member.is_attribute
        and not name.startswith(("_", "model_"))
        and not (is_document and "property" in member.labels)
    ]


def _returned_types(public: list[griffe.Object]) -> list[griffe.Class]:
    found: dict[str, griffe.Class] = {}
    waiting = [annotation for each in public for annotation in _given_back_by(each)]
    public_paths = {each.path for each in public}
    while waiting:
        for named in _classes_in(waiting.pop(0), public[0].modules_collection):
            if named.path in found or named.path in public_paths:
                continue
            if named.name != _DOCUMENTED_ELSEWHERE:
                found[named.path] = named
                waiting += [named.all_members[name].annotation for name in _fields(named)]
    return sorted(found.values(), key=lambda each: each.name)


def _given_back_by(public: griffe.Object) -> Iterator[Any]:
    """The annotations of results and fields, and of callbacks, which are given values too."""
    if public.is_function:
        yield public.returns
        yield from (p.annotation for p in public.parameters if "Callable" in str(p.annotation))
    elif public.is_attribute:
        yield public.annotation
    else:
        for name, member in public.members.items():
            if not name.startswith("_"):
                yield from _given_back_by(member)


def _classes_in(annotation: Any, modules: griffe.ModulesCollection) -> Iterator[griffe.Class]:
    if not isinstance(annotation, griffe.Expr):
        return
    for part in annotation.iterate(flat=True):
        if isinstance(part, griffe.ExprName) and part.canonical_path.startswith("uavwsn."):
            named = modules[part.canonical_path]
            if named.is_class:
                yield _defined(named)
