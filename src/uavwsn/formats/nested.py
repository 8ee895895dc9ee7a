"""JSON of any shape as flat records."""

from typing import Any

_DEEPEST = 8
# A list of more objects than this is a series of readings, and not part of a description.
_MOST_LISTED = 4


def flattened(record: dict[str, Any], prefix: str = "", depth: int = 0) -> dict[str, Any]:
    """The values under names such as `location.latitude`. A GeoJSON point becomes WKT."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        name = f"{prefix}{key}"
        if _is_records(value) and len(value) <= _MOST_LISTED:
            value = dict(enumerate(value, 1)) if value[1:] else value[0]
        if not isinstance(value, dict) or depth >= _DEEPEST:
            flat[name] = value
        elif value.get("type") == "Point" and isinstance(value.get("coordinates"), list):
            flat[name] = f"POINT ({' '.join(map(str, value['coordinates']))})"
        else:
            flat |= flattened(value, f"{name}.", depth + 1)
    return flat


def record_lists(data: Any, depth: int = 0) -> list[list[dict[str, Any]]]:
    """Each list of objects that the data is or wraps. Objects under their ids count as one."""
    if _is_records(data):
        return [data]
    if not isinstance(data, dict) or depth >= _DEEPEST:
        return []
    found = [each for value in data.values() for each in record_lists(value, depth + 1)]
    if _is_records(list(data.values())):
        found.append([{"id": key, **value} for key, value in data.items()])
    return found


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)
