"""What every vector format is read into."""

from dataclasses import dataclass, field
from typing import Any, Literal

# Longitude or easting, latitude or northing and perhaps height, as the file spells them.
Vertex = list[Any]
# `none` is a feature without a geometry, and `broken` one with a geometry that cannot be read.
ShapeKind = Literal["point", "line", "polygon", "none", "broken", "link", "picture"]


@dataclass(frozen=True)
class Shape:
    # The place of its feature in its layer, from 1.
    number: int
    kind: ShapeKind
    # One list for a point or a line. For a polygon its outline, then its holes.
    rings: list[list[Vertex]]
    properties: dict[str, Any]


@dataclass(frozen=True)
class Layer:
    # What messages call one of its features.
    noun: str
    shapes: list[Shape] = field(default_factory=list)
    crs: str | None = None
    # Empty where the file has only one.
    name: str = ""


def own_kind(shape: Shape) -> str | None:
    """What a shape stands for in a plan.geojson or a plan.kml, other than a zone."""
    kind = shape.properties.get("kind")
    if shape.kind == "point" and kind in ("sensor", "head", "pad", "stop"):
        return str(kind)
    return "sortie" if shape.kind == "line" and kind == "sortie" else None
