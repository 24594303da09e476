"""The short hash that names each file in the store."""

import json
from hashlib import sha256


def digest(value: object) -> str:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return sha256(text.encode()).hexdigest()[:24]
