"""Salted scrypt hashes, written `scrypt$COST$SALT$KEY` with N = 2**COST and the rest in hex."""

import hashlib
import hmac
import os
import re

_COST = 14  # 16 MiB, which a small board can spare
_FORMAT = re.compile(r"scrypt\$(1[4-7])\$([0-9a-f]{32})\$([0-9a-f]{64})")

# Matches no password, and takes as long to say so as a real hash.
DECOY_HASH = f"scrypt${_COST}${'0' * 32}${'0' * 64}"


def hash_password(password: str) -> str:
    salt = os.urandom(16)
    return f"scrypt${_COST}${salt.hex()}${_derive(password, salt, _COST).hex()}"


def is_hash(text: str) -> bool:
    return _FORMAT.fullmatch(text) is not None


def matches(password: str, password_hash: str) -> bool:
    _, cost, salt, key = password_hash.split("$")
    return hmac.compare_digest(_derive(password, bytes.fromhex(salt), int(cost)), bytes.fromhex(key))


def _derive(password: str, salt: bytes, cost: int) -> bytes:
    return hashlib.scrypt(password.encode(), salt=salt, n=1 << cost, r=8, p=5, maxmem=256 << 20, dklen=32)
