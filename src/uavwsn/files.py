"""Writing files so that a crash leaves the old or the new one, and finding bundled ones."""

import os
import uuid
from pathlib import Path


def write_atomically(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def config_dir() -> Path:
    """The bundled config/ folder, in a checkout, a pip install or a colcon install."""
    for parent in Path(__file__).resolve().parents:
        for candidate in (parent / "share/uavwsn/config", parent / "config"):
            if (candidate / "nodes.yaml").is_file():
                return candidate
    raise FileNotFoundError("uavwsn's config folder is missing: reinstall the package")
