"""The fleet key: 32 random bytes, as hexadecimal in a file that only its owner reads."""

import hmac
import os
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from uavwsn.errors import InputError

KEY_BYTES = 32
KEY_FILE_VARIABLE = "UAVWSN_KEY_FILE"


@dataclass(frozen=True)
class Key:
    secret: bytes = field(repr=False)

    def derive(self, purpose: str) -> "Key":
        """An independent key for one use (one block of HKDF-Expand, RFC 5869)."""
        return Key(hmac.digest(self.secret, f"uavwsn {purpose}\x01".encode(), "sha256"))

    @property
    def id(self) -> str:
        """Tells it from another key, and gives nothing of it away."""
        return self.derive("id").secret[:4].hex()


def new_key() -> Key:
    return Key(secrets.token_bytes(KEY_BYTES))


def write_key(path: Path, key: Key) -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{path} exists, and a key is never overwritten") from None
    with os.fdopen(descriptor, "w") as file:
        file.write(key.secret.hex() + "\n")


def key_file(given: Path | str | None) -> Path | None:
    """The file that an option names, else the one that the environment names."""
    name = given or os.environ.get(KEY_FILE_VARIABLE)
    return Path(name).expanduser().absolute() if name else None


def load_key(given: Path | str | None) -> Key | None:
    path = key_file(given)
    if path is None:
        return None
    try:
        with path.open("rb") as file:
            mode, text = os.fstat(file.fileno()).st_mode, file.read(200)
    except OSError as error:
        raise InputError(f"cannot read the key file {path}: {error.strerror}") from None
    if mode & 0o007:
        raise InputError(f"other users can read or change the key file: chmod 600 {path}")
    try:
        secret = bytes.fromhex(text.decode("utf-8-sig"))
    except ValueError:
        secret = b""
    if len(secret) != KEY_BYTES:
        raise InputError(f"{path} is not a key: make one with `uavwsn key FILE`")
    return Key(secret)
