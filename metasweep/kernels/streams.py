"""Digests and counter-based random streams, in integer arithmetic that is the same on every CPU.

A stream is a 64-bit key. Its i-th value depends on the key and i alone, so a run can be drawn in any batch.
"""

import hashlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

Keys = NDArray[np.uint64]

# SplitMix64 (Steele, Lea and Flood 2014): the increment, then each round's shift and multiplier.
GOLDEN = 0x9E3779B97F4A7C15
ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
LAST_SHIFT = 31


def mix(keys: ArrayLike) -> Keys:
    """A bijection of 64-bit words in which every input bit moves every output bit."""
    mixed = np.array(keys, dtype=np.uint64, ndmin=1) + np.uint64(GOLDEN)
    for shift, multiplier in ROUNDS:
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(multiplier)
    mixed ^= mixed >> np.uint64(LAST_SHIFT)
    return mixed


def text_key(text: str) -> np.uint64:
    digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


def branch(keys: ArrayLike, purpose: str) -> Keys:
    """Independent streams for one purpose, so that drawing more for one never shifts another."""
    return mix(np.array(keys, dtype=np.uint64, ndmin=1) ^ text_key(purpose))


def uniform(keys: Keys, count: int) -> NDArray[np.float64]:
    """The first `count` values of each stream, uniform on [0, 1), shaped (streams, count)."""
    words = mix(keys[:, None] + mix(np.arange(count)))
    return np.multiply((words >> np.uint64(11)).view(np.int64), 2.0**-53, dtype=np.float64)
