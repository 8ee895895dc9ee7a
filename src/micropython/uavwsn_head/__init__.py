"""A cluster head in MicroPython. Nothing in this package touches a board."""

import gc

# Left until the heap is full, garbage scatters what lives, and no piece is large enough any more.
gc.threshold(8192)  # type: ignore[attr-defined]

# Two blocks of 4096 bytes, less littlefs's pointer.
SEGMENT_BYTES = 8188
# It is taken first, while the heap is in one piece.
SEGMENT_BUFFER = bytearray(SEGMENT_BYTES)
