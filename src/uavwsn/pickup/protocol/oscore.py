"""OSCORE (RFC 8613) between collectors and heads, with nothing to store on either side.

A collector picks a random ID Context for each head each time it starts, so no two UAVs or restarts
share keys. A head that meets a context for the first time demands an Echo (appendix B.1.2) before
it acts, so a recorded request is worthless even after the head has crashed or been reinstalled.
"""

import secrets
from collections import OrderedDict
from collections.abc import Callable, Iterator
from itertools import count

from aiocoap import BAD_OPTION, BAD_REQUEST, POST, UNAUTHORIZED, Message, oscore
from aiocoap.error import UnparsableMessage

from uavwsn.security.keys import Key

COLLECTOR_ID = b""
HEAD_ID = b"\x01"
ID_CONTEXT_BYTES = 12
# What aiocoap raises for a message that cannot be taken apart or verified.
INVALID = (ValueError, IndexError, AttributeError, UnparsableMessage)
ON_DATAGRAMS = "AES-CCM-16-64-128"
# That one stops at 64 KiB, and is slow on processors without AES instructions.
ON_STREAMS = "ChaCha20/Poly1305"
# A server forgets the longest unused beyond these, which only costs its UAV another challenge.
_MAX_CONTEXTS = 256


def head_key(fleet_key: Key, head_id: str) -> Key:
    """The key of one head, from which neither the fleet's nor another head's can be had."""
    return fleet_key.derive(f"head {head_id}")


class Context(oscore.CanProtect, oscore.CanUnprotect, oscore.SecurityContextUtils):
    hashfun = oscore.hashfunctions["sha256"]

    def __init__(
        self,
        key: Key,
        id_context: bytes,
        sender: bytes,
        recipient: bytes,
        numbers: Iterator[int],
        algorithm: str = ON_DATAGRAMS,
    ) -> None:
        self.alg_aead = oscore.algorithms[algorithm]
        self.id_context = id_context
        self.sender_id = sender
        self.recipient_id = recipient
        self.derive_keys(b"", key.secret)
        self.recipient_replay_window = oscore.ReplayWindow(64, lambda: None)
        self.echo_recovery = secrets.token_bytes(8)
        self._numbers = numbers

    def new_sequence_number(self) -> int:
        return next(self._numbers)

    def post_seqnoincrease(self) -> None:
        """There is nothing to save: a context does not outlive its process."""


def collector_context(key: Key, algorithm: str = ON_DATAGRAMS) -> Context:
    id_context = secrets.token_bytes(ID_CONTEXT_BYTES)
    return Context(key, id_context, COLLECTOR_ID, HEAD_ID, count(), algorithm)


class OscoreGuard:
    """The server's side: lets only fresh requests from key holders through."""

    def __init__(self, key: Key | None, algorithm: str = ON_DATAGRAMS) -> None:
        """Without a key it lets every request through that is not protected."""
        self._key = key
        self._algorithm = algorithm
        self._contexts: OrderedDict[bytes, Context] = OrderedDict()
        # Only challenges use these. A random start keeps them apart from those before a restart.
        self._numbers = count(secrets.randbits(39))

    def respond(self, request: Message, serve: Callable[[Message], Message]) -> Message:
        if self._key is None:
            if request.opt.oscore is not None:
                return Message(code=BAD_OPTION, payload=b"No key here")
            return serve(request)
        if request.opt.oscore is None:
            return Message(code=UNAUTHORIZED, payload=b"OSCORE is required")
        try:
            header = oscore.verify_start(request)
        except INVALID:
            return Message(code=BAD_OPTION, payload=b"Failed to decode COSE")
        id_context = header.get(oscore.COSE_KID_CONTEXT)
        if not id_context or header.get(oscore.COSE_KID) != COLLECTOR_ID or request.code != POST:
            return Message(code=UNAUTHORIZED, payload=b"Security context not found")
        context = self._contexts.get(id_context) or Context(
            self._key, id_context, HEAD_ID, COLLECTOR_ID, self._numbers, self._algorithm
        )
        try:
            inner, request_id = context.unprotect(request)
        except oscore.ReplayErrorWithEcho as challenge:
            self._keep(id_context, context)
            return challenge.to_message()
        except oscore.ReplayError:
            return Message(code=UNAUTHORIZED, payload=b"Replay detected")
        except INVALID:
            return Message(code=BAD_REQUEST, payload=b"Decryption failed")
        self._keep(id_context, context)
        response, _ = context.protect(serve(inner), request_id)
        return response

    def _keep(self, id_context: bytes, context: Context) -> None:
        self._contexts[id_context] = context
        self._contexts.move_to_end(id_context)
        if len(self._contexts) > _MAX_CONTEXTS:
            self._contexts.popitem(last=False)
