"""The newest assignment, kept on disk because the ground may be out of reach after a restart."""

import logging
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from uavwsn.files import FileWriter
from uavwsn.model.flight import Assignment
from uavwsn.model.site import Head

log = logging.getLogger(__name__)


class StoredAssignment:
    """A new one is in force at once. The writer saves it later, so nobody waits for the disk."""

    def __init__(self, path: Path, writer: FileWriter) -> None:
        self._path = path
        self._writer = writer
        self._logged_problem = ""
        self.assignment: Assignment | None = None
        self.heads: dict[str, Head] = {}
        with suppress(OSError, ValidationError):
            self._adopt(Assignment.model_validate_json(path.read_bytes()))

    def take(self, new: Assignment) -> bool:
        """Adopt and save an assignment, and say whether it was newer than the one in force."""
        if self.assignment and new.serial <= self.assignment.serial:
            return False
        self._adopt(new)
        self._writer.put(self._path, new.model_dump_json(exclude={"sortie", "zones"}))
        return True

    def _adopt(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self.heads = {head.id: head for head in assignment.heads}

    def log_if_unsaved(self) -> None:
        """Log each new problem of the writer once."""
        problem = self._writer.problem
        if problem and problem != self._logged_problem:
            log.error("the assignment is not saved: %s", problem)
        self._logged_problem = problem
