"""The token that the console needs on any address but loopback."""

import ipaddress
from pathlib import Path

from uavwsn.errors import InputError

LEAST_TOKEN_CHARACTERS = 16


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def load_token(host: str, token_file: Path | str | None) -> str | None:
    """The token, if there is one. Any address but loopback needs one."""
    if not token_file:
        if not is_loopback(host):
            raise InputError(
                f"a console on {host or 'every address'} can be reached from other machines, so it "
                "needs a token: make one with `uavwsn key console.key` and give it as the "
                "console's token file"
            )
        return None
    path = Path(token_file).expanduser()
    try:
        with path.open("rb") as file:
            token = file.read(1024).decode("utf-8-sig", errors="replace").strip()
        shared = path.stat().st_mode & 0o007
    except OSError as error:
        raise InputError(f"cannot read the token file {path}: {error.strerror}") from None
    if shared:
        raise InputError(f"other users can read or change the token file: chmod 600 {path}")
    if len(token) < LEAST_TOKEN_CHARACTERS or not token.isprintable():
        raise InputError(
            f"{path} must hold one line of {LEAST_TOKEN_CHARACTERS} characters or more: "
            "make one with `uavwsn key FILE`"
        )
    return token
