"""The kinds of attribute."""

from enum import IntEnum


class Kind(IntEnum):
    BINARY = 0
    NUMERIC = 1
    CATEGORICAL = 2
