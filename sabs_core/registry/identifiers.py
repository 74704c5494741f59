"""Ids are replaced on the way in by the first 64 bits of their HMAC-SHA-256 under the workspace's key."""

import hmac

_BLOCK_BYTES = 64


def hashed(key: bytes, identifier: str) -> int:
    return int.from_bytes(hmac.digest(key, identifier.encode(), "sha256")[:8])


def hashed_sql(column: str) -> str:
    """The same as `hashed`, in SQL, given the parameters from `key_parameters`."""
    digest = f"sha256($outer || unhex(sha256($inner || encode({column}))))"
    return f"('0x' || substring({digest}, 1, 16))::UBIGINT"


def key_parameters(key: bytes) -> dict[str, bytes]:
    block = key.ljust(_BLOCK_BYTES, b"\0")
    return {"inner": bytes(byte ^ 0x36 for byte in block), "outer": bytes(byte ^ 0x5C for byte in block)}


def fingerprint(key: bytes) -> str:
    """Tells one key from another without giving it away."""
    return hmac.digest(key, b"\0fingerprint", "sha256")[:8].hex()
