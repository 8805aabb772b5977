"""Spark's hash functions on arrays, so that the driver makes the same keys and draws as it does.

Each takes the hash of the earlier columns as its ``seed``, which is how Spark hashes several.
"""

import numpy as np
import pyarrow as pa

SEED = 42
_P1, _P2, _P3, _P4, _P5 = map(
    np.uint64,
    (
        *(0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9),
        *(0x85EBCA77C2B2AE63, 0x27D4EB2F165667C5),
    ),
)
_STRIPE = 32

Seed = np.ndarray | int


def xxhash64(values: np.ndarray | pa.Array, seed: Seed = SEED) -> np.ndarray:
    """Of int32, int64, or Arrow strings without nulls."""
    seeds = np.broadcast_to(np.asarray(seed, np.int64), len(values)).view(np.uint64)
    if isinstance(values, pa.Array):
        state = _of_texts(values, seeds)
    elif values.dtype == np.int32:
        state = _with_four(seeds + _P5 + np.uint64(4), values.view(np.uint32))
    else:
        state = _with_eight(seeds + _P5 + np.uint64(8), values.view(np.uint64))
    for bits, factor in ((33, _P2), (29, _P3)):
        state ^= state >> np.uint64(bits)
        state *= factor
    return (state ^ (state >> np.uint64(32))).view(np.int64)


def murmur3(numbers: np.ndarray) -> np.ndarray:
    """Spark's ``hash`` of an int."""
    mixed = _rotated(numbers.astype(np.uint32) * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)
    mixed = _rotated(mixed ^ np.uint32(SEED), 13) * np.uint32(5) + np.uint32(0xE6546B64)
    mixed ^= np.uint32(4)
    for bits, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        mixed = (mixed ^ (mixed >> np.uint32(bits))) * np.uint32(factor)
    return mixed.view(np.int32).astype(np.int64)


def text_words(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each text starts and the last ends; and at every byte, the eight from there on."""
    texts = texts.cast(pa.large_binary())
    _, offset_buffer, data = texts.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(texts) + 1, 8 * texts.offset)
    padded = np.concatenate([np.frombuffer(data or b"", np.uint8), np.zeros(8, np.uint8)])
    return offsets, np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))


def _of_texts(texts: pa.Array, seeds: np.ndarray) -> np.ndarray:
    offsets, words = text_words(texts)
    at, end, state = offsets[:-1].copy(), offsets[1:], seeds + _P5
    if len(long := np.flatnonzero(end - at >= _STRIPE)):
        state[long] = _of_stripes(words, at[long], end[long], seeds[long])
        at[long] = end[long] - (end[long] - at[long]) % _STRIPE
    state += np.diff(offsets).view(np.uint64)
    for width, step in ((8, _with_eight), (4, _with_four), (1, _with_one)):
        while len(some := np.flatnonzero(end - at >= width)):
            state[some] = step(state[some], words[at[some]] & np.uint64(256**width - 1))
            at[some] += width
    return state


def _of_stripes(
    words: np.ndarray, at: np.ndarray, end: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    lanes, some = [seeds + _P1 + _P2, seeds + _P2, seeds.copy(), seeds - _P1], np.arange(len(at))
    while len(some := some[end[some] - at[some] >= _STRIPE]):
        for number, lane in enumerate(lanes):
            lane[some] = _round(lane[some], words[at[some] + 8 * number])
        at[some] += _STRIPE
    state = np.zeros(len(at), np.uint64)
    for lane, bits in zip(lanes, (1, 7, 12, 18), strict=True):
        state += _rotated(lane, bits)
    for lane in lanes:
        state = (state ^ _round(np.uint64(0), lane)) * _P1 + _P4
    return state


def _round(state: np.ndarray | np.uint64, word: np.ndarray) -> np.ndarray:
    return _rotated(state + word * _P2, 31) * _P1


def _with_eight(state: np.ndarray, word: np.ndarray) -> np.ndarray:
    return _rotated(state ^ _round(np.uint64(0), word), 27) * _P1 + _P4


def _with_four(state: np.ndarray, word: np.ndarray) -> np.ndarray:
    return _rotated(state ^ (word.astype(np.uint64, copy=False) * _P1), 23) * _P2 + _P3


def _with_one(state: np.ndarray, byte: np.ndarray) -> np.ndarray:
    return _rotated(state ^ (byte * _P5), 11) * _P1


def _rotated(values: np.ndarray, bits: int) -> np.ndarray:
    number = values.dtype.type
    return (values << number(bits)) | (values >> number(8 * values.itemsize - bits))
