"""What the link budget, the data collector and the ground's reading store say."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import (
    ConfigDict,
    Field,
    NonNegativeInt,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from uavwsn.model.document import Document, Record

# Names one reading or parcel, and stands for everything before it in its queue.
HexMark = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]
# What was measured of a head holds for as long as it is moved less than this.
SAME_PLACE_M = 10


class _Brief(Record):
    """A record that is sent without its default values, to save room on the radio."""

    @model_serializer(mode="wrap")
    def _without_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields = type(self).model_fields
        return {name: value for name, value in dump(self).items() if value != fields[name].default}


class HeadLink(_Brief):
    rx_dbm: float
    open: bool
    measured: bool = False
    # What the model alone gives, where that is not `rx_dbm`.
    modelled_dbm: float | None = None


class LinkReport(Document):
    """Received power and the gate for each nearby head. A head not listed is shut."""

    heads: dict[str, HeadLink] = Field(default_factory=dict)


class MeasuredPower(Document):
    head: str
    rx_dbm: float


class HeadPickup(_Brief):
    # `done`: all that the head had is committed on board. `failed`: flying closer will not help.
    state: Literal["transferring", "done", "failed"]
    reason: str = ""
    readings: int = 0
    # Rises for as long as a transfer makes progress.
    received_bytes: int = 0
    rx_dbm: float | None = None
    # Of this pickup so far, and what the head still has to send as far as it has said.
    rate_bps: float | None = None
    left_bytes: int = 0
    # It has given more than was planned, and waits for other heads in range that have not.
    yields: bool = False
    # It is done, and the ground has confirmed all of it.
    delivered: bool = False
    # Nothing is left to ask or tell this head, so its gate and its figures no longer matter.
    settled: bool = False


class PickupReport(Document):
    """The assigned heads that have answered in this flight, and others with data on board."""

    flight: str | None = None
    heads: dict[str, HeadPickup] = Field(default_factory=dict)
    # Readings on board that the ground has not confirmed.
    undelivered: int = 0
    # What stops the collector itself, such as a full disk.
    problem: str = ""
    undelivered_bytes: int = 0
    # What only slows it down.
    warning: str = ""


class Batch(Document):
    """The next bytes of a UAV's outbox. Without any, it only asks for a receipt."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    number: int
    # Whose readings the outbox holds. Empty until the UAV knows; None from the first release.
    site: str | None = None
    # Where the last receipt said the ground was. The data is taken only if it still is.
    after: HexMark | None = None
    offset: NonNegativeInt = 0
    data: bytes = b""
    # The heads that the UAV wants receipts for.
    heads: tuple[str, ...] = ()
    # It has too much for this topic.
    wants_stream: bool = False


class Receipt(Document):
    """What the ground store holds, in answer to the batch with this number."""

    number: int
    # New each time the store is opened, since it may have been replaced meanwhile.
    store: str
    # The last parcel stored, and how many bytes of the next one have arrived.
    after: HexMark | None = None
    offset: NonNegativeInt = 0
    # For each head asked about, the readings up to which it may release.
    heads: dict[str, tuple[HexMark, ...]] = Field(default_factory=dict)
    problem: str = ""
    # The ground station's Unix time, or 0 if it has none.
    time_ms: int = 0
    # Where the store takes batches over TCP, if the batch asked.
    stream_hosts: tuple[str, ...] = ()
    stream_port: int = Field(0, ge=0, lt=2**16)


class Collected(NamedTuple):
    uav: str
    # New to the store in this flight.
    readings: int
    rx_dbm: float | None
    note: str


class HeadTransfer(NamedTuple):
    """One head in one flight, as of its newest data on the ground."""

    # New to the store.
    received_bytes: int = 0
    rate_bps: float | None = None
    left_bytes: int = 0
    unsent: int = 0


class Holdings(Record):
    """What the ground store has of one flight."""

    collected: dict[str, Collected] = Field(default_factory=dict)
    transfers: dict[str, HeadTransfer] = Field(default_factory=dict)
    readings: int = 0
    # For each head, latitude, longitude and measured minus modelled power; the latest place first.
    offsets_db: dict[str, tuple[tuple[float, float, float], ...]] = Field(default_factory=dict)

    def amended(self, changes: "Holdings") -> "Holdings":
        return Holdings.model_construct(
            collected=self.collected | changes.collected,
            transfers=self.transfers | changes.transfers,
            readings=changes.readings,
            offsets_db=self.offsets_db | changes.offsets_db,
        )


class StoreQuery(Document):
    """The fleet manager's repeated question to the reading store of its own ground station."""

    station: str
    number: int
    flight: str
    site: str = ""
    # Those to take readings from.
    uavs: tuple[str, ...] = ()
    # Of the holdings that the manager has.
    digest: int | None = None


class StoreReport(Document):
    """The answer to the query with this number."""

    number: int
    # None if the store cannot be read.
    digest: int | None = None
    # Left out if the manager has them.
    holdings: Holdings | None = None
    # The digest of the holdings that these only amend, if they are not whole.
    amends: int | None = None
    problem: str = ""
