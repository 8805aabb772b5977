"""The record that goes with each result."""

import json
from typing import Any

from amen_spark.errors import InputError
from amen_spark.io.storage import Storage

FORMAT_VERSION = 1
PRODUCT = "amen-spark"
MANIFEST_NAME = "_manifest.json"
_LARGEST = 64 * 2**20

Manifest = dict[str, Any]


def dumps(manifest: Manifest) -> str:
    return json.dumps(manifest, indent=1, default=str)


def loads(text: str | bytes | None, source: str) -> Manifest | None:
    """The manifest, or None where the text is not one of ours."""
    try:
        manifest = json.loads(text or "")
    except ValueError:
        return None
    if not isinstance(manifest, dict) or manifest.get("product") != PRODUCT:
        return None
    if manifest.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(
            f"{source} was written in format {manifest['format_version']}, and this version reads "
            f"up to {FORMAT_VERSION}. Upgrade amen-spark."
        )
    return manifest


def read_manifest(storage: Storage, folder: str) -> Manifest | None:
    path = f"{folder}/{MANIFEST_NAME}"
    if storage.stat(path) is None:
        return None
    return loads(storage.read(path, _LARGEST), storage.show(folder))
