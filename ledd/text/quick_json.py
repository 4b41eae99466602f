"""JSON for what happens at every frame. pydantic's code is the quicker, but it refuses half a surrogate pair."""

import json
from typing import Any

import pydantic_core


def decode(data: bytes) -> Any:
    try:
        return pydantic_core.from_json(data, cache_strings=False)
    except ValueError:
        return json.loads(data.decode())


def encode(value: object) -> bytes:
    try:
        return pydantic_core.to_json(value)
    except ValueError:
        return json.dumps(value).encode()
