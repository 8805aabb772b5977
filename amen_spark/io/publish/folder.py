"""A result as a folder of files: staged beside the output, then published.

The hidden folder ``.NAME.amen`` beside the output holds, per partition, the lock, the staged
files and whatever a killed run needs to be recovered. It is outside the output so that no reader
of the output sees it.
"""

import json
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from amen_spark.errors import InputError
from amen_spark.io.publish import swap
from amen_spark.io.publish.formats import read_rows, write_rows
from amen_spark.io.publish.locks import exclusive
from amen_spark.io.publish.manifest import MANIFEST_NAME, Manifest, dumps, read_manifest
from amen_spark.io.publish.target import Target
from amen_spark.io.storage import Entry, is_hidden, locate, without_wildcards

_RENAMES_FOLDERS = ("file:", "hdfs:", "viewfs:", "webhdfs:", "swebhdfs:")
_CLUTTER = ("_SUCCESS", ".DS_Store")


class FolderOutput:
    def __init__(self, spark: SparkSession, target: Target) -> None:
        self.spark, self.target = spark, target
        self.storage, self.root = locate(spark, target.location)
        parent, _, name = self.root.rstrip("/").rpartition("/")
        if not name:
            raise InputError(
                f"{target.location} is the root of its file system. Name a folder in it."
            )
        self.folder = self.root + target.subfolder
        self.state = f"{parent}/.{name}.amen"
        self.slot = f"{self.state}/{sha256(target.subfolder.encode()).hexdigest()[:12]}"
        self.previous, self.journal = f"{self.slot}/previous", f"{self.slot}/journal.json"
        self._confirm_lock: Callable[[], None] = lambda: None

    @contextmanager
    def reserved(self, inputs: list[str]) -> Iterator[None]:
        check_apart(self.storage.show(self.root), inputs, self.spark)
        with exclusive(self.storage, f"{self.slot}.lock", self.target.location) as confirm:
            self._confirm_lock = confirm
            self._recover()
            self._check_replaceable()
            try:
                yield
            finally:
                confirm()
                self._recover()

    def publish(self, frame: DataFrame, describe: Callable[[], Manifest]) -> None:
        storage, file_format = self.storage, self.target.format or "parquet"
        staged = f"{self.slot}/staged-{uuid.uuid4().hex}"
        write_rows(frame, file_format, storage.uri(staged))
        written = storage.children(staged)
        files = {e.name: e.size for e in written if not is_hidden(e.name)}
        if not files:
            raise InputError(
                f"{self.target.location}: Spark wrote to a place that this process cannot see. "
                "Use storage that the driver, the executors and the client share, or a table."
            )
        # Checksum side files would go stale if anyone edited or moved a file.
        for entry in written if storage.is_local else ():
            if entry.name.endswith(".crc"):
                storage.delete(entry.path)
        layout = {"format": file_format, "schema": frame.schema.jsonValue(), "files": files}
        manifest = dumps(describe() | layout).encode()
        storage.write(f"{staged}/{MANIFEST_NAME}", manifest)
        self._confirm_lock()
        self._check_replaceable()
        if storage.prefix.startswith(_RENAMES_FOLDERS):
            self._swap_folders(staged)
        else:
            self._swap_manifests(staged, list(files), manifest)

    def _swap_folders(self, staged: str) -> None:
        storage = self.storage
        if storage.is_local:
            swap.flush(staged)
        if storage.stat(self.folder):
            if storage.is_local and swap.exchange(staged, self.folder):
                return
            storage.move(self.folder, self.previous)
        storage.move(staged, self.folder)

    def _swap_manifests(self, staged: str, files: list[str], manifest: bytes) -> None:
        """On an object store only one object changes atomically, so the manifest is the commit."""
        storage = self.storage
        old = (read_manifest(storage, self.folder) or {}).get("files", {})
        storage.write(self.journal, json.dumps([*old, *files]).encode())
        storage.delete(f"{self.folder}/_SUCCESS")
        for name in files:
            storage.move(f"{staged}/{name}", f"{self.folder}/{name}")
        self._confirm_lock()
        storage.write(f"{self.folder}/{MANIFEST_NAME}", manifest)
        self._recover()

    def _recover(self) -> None:
        """Finish or undo whatever a run left half done, and clear its leavings."""
        storage = self.storage
        if storage.stat(self.previous) and not storage.stat(self.folder):
            storage.move(self.previous, self.folder)
        if journal := storage.stat(self.journal):
            committed = (read_manifest(storage, self.folder) or {}).get("files", {})
            for name in json.loads(storage.read(self.journal, journal.size)):
                if name not in committed:
                    storage.delete(f"{self.folder}/{name}")
            if committed:
                storage.write(f"{self.folder}/_SUCCESS", b"")
        if storage.stat(self.previous):
            # Half deleted, it must never be taken for a result to restore.
            storage.move(self.previous, f"{self.slot}/discarded-{uuid.uuid4().hex}")
        storage.delete(self.slot)

    def _check_replaceable(self) -> None:
        level = self.root
        for key, value in self.target.partition.items():
            for entry in self._contents(level):
                if not (entry.is_folder and entry.name.startswith(f"{key}=")):
                    raise self._foreign(entry, f"a partition by {key}")
            level += f"/{key}={value}"
        contents = self._contents(self.folder)
        manifest = read_manifest(self.storage, self.folder) or {}
        for entry in contents:
            if entry.name not in manifest.get("files", {}) and not (
                manifest and entry.name == MANIFEST_NAME
            ):
                raise self._foreign(entry, "part of an amen-spark result")
        if manifest.get("kind", self.target.kind) != self.target.kind:
            raise self.target.other_kind()
        if manifest and not self.target.may_replace:
            raise self.target.already_there()

    def _contents(self, folder: str) -> list[Entry]:
        entry = self.storage.stat(folder)
        if entry and not entry.is_folder:
            raise InputError(
                f"{self.storage.show(folder)} is a file, and a result is a folder. "
                "Choose another output."
            )
        return [
            child
            for child in self.storage.children(folder)
            if child.name not in _CLUTTER
            and not (child.name[0] == "." and child.name.endswith(".crc"))
        ]

    def _foreign(self, entry: Entry, expected: str) -> InputError:
        return InputError(
            f"{self.target.location} holds {entry.name!r}, which is not {expected}, so it is not "
            "replaced even with --mode overwrite. Choose an empty or new folder."
        )

    def read(self) -> tuple[DataFrame, Manifest]:
        """The files that the manifest lists, so that a killed publish is never seen half done."""
        storage = self.storage
        folder = self.folder if storage.stat(self.folder) else self.previous
        entry = storage.stat(folder)
        manifest = read_manifest(storage, folder) if entry and entry.is_folder else None
        if manifest is None:
            raise InputError(
                f"{self.target.location}{self.target.subfolder}: no amen-spark result here. Check "
                "the path, and for a partitioned output name the partition, as in OUT/run_date=..."
            )
        sizes = {child.name: child.size for child in storage.children(folder)}
        for name, size in manifest["files"].items():
            if sizes.get(name) != size:
                raise InputError(
                    f"{storage.show(folder)}: {name} is missing or was changed. Restore it, or run "
                    "the ranking again."
                )
        uris = [without_wildcards(storage.uri(f"{folder}/{name}")) for name in manifest["files"]]
        schema = StructType.fromJson(manifest["schema"])
        return read_rows(self.spark, manifest["format"], uris, schema), manifest


def check_apart(output: str, inputs: list[str], spark: SparkSession) -> None:
    """An output may neither hold an input nor lie in one."""
    for location in inputs:
        if location.startswith("table:"):
            continue
        storage, path = locate(spark, location)
        for found in [path, *(entry.path for entry in storage.matches(path))]:
            first, second = storage.show(found) + "/", output + "/"
            if first.startswith(second) or second.startswith(first):
                raise InputError(
                    f"The output {output} overlaps the input {location}. Choose another output."
                )
