"""Turn a JSON header and named arrays into bytes and back: a NumPy archive without pickles."""

import json
from collections.abc import Mapping
from io import BytesIO
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heterosis.errors import HeterosisError

FORMAT_VERSION = 1


class NewerFormatError(HeterosisError):
    """Stored data that only a later release can read."""


def pack(header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    text = json.dumps({"format_version": FORMAT_VERSION, "arrays": list(arrays), "header": header})
    stream = BytesIO()
    np.savez(stream, np.frombuffer(text.encode(), np.uint8), *arrays.values(), allow_pickle=False)
    return stream.getvalue()


def unpack(content: bytes) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    with np.load(BytesIO(content), allow_pickle=False) as archive:
        index = json.loads(archive["arr_0"].tobytes())
        if index["format_version"] > FORMAT_VERSION:
            raise NewerFormatError(
                "The data was stored by a newer heterosis. Upgrade this installation to read it."
            )
        arrays = {name: archive[f"arr_{i}"] for i, name in enumerate(index["arrays"], 1)}
    return index["header"], arrays
