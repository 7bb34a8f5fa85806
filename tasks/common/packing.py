"""JSON with NumPy arrays in it, as compressed bytes. Unlike a pickle, reading it runs no code."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

ARRAY = "\0array"  # no name from a case can be this key


def pack(value: object) -> bytes:
    """A line of JSON, and then the content of each array."""
    arrays: list[np.ndarray] = []

    def described(array: np.ndarray | np.generic) -> object:
        if isinstance(array, np.generic):
            return array.item()
        arrays.append(array)
        return {ARRAY: [array.dtype.str, array.shape]}

    head, packed = json.dumps(value, default=described, separators=(",", ":")), pa.BufferOutputStream()
    with pa.CompressedOutputStream(packed, "zstd") as stream:
        stream.write(f"{head}\n".encode())
        for array in arrays:
            stream.write(array.tobytes())
    return bytes(packed.getvalue())


def unpack(packed: bytes) -> Any:
    """Tuples come back as lists."""
    content = pa.CompressedInputStream(pa.BufferReader(packed), "zstd").read()
    head = content[: content.index(b"\n")]
    offset = len(head) + 1

    def restored(fields: dict[str, Any]) -> Any:
        nonlocal offset
        if ARRAY not in fields:
            return fields
        dtype, shape = fields[ARRAY]
        array = np.frombuffer(content, dtype, int(np.prod(shape)), offset).reshape(shape).copy()
        offset += array.nbytes
        return array

    return json.loads(head, object_hook=restored)
