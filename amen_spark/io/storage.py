"""The few file operations that Spark's readers and writers do not offer."""

import os
import re
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, NamedTuple, cast
from urllib.parse import unquote

from pyarrow import fs as arrow_fs
from pyspark.sql import SparkSession

from amen_spark.errors import InputError, first_line
from amen_spark.io import globs, local_disk
from amen_spark.runtime.frames import is_connect

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):(//[^/]*)?(?=/|$)")
_RENAMES_FOLDERS = ("file:", "hdfs:", "viewfs:", "webhdfs:", "swebhdfs:")


class Entry(NamedTuple):
    path: str
    is_folder: bool
    size: int

    @property
    def name(self) -> str:
        return self.path.rsplit("/", 1)[-1]


def split_uri(location: str) -> tuple[str, str]:
    """The scheme and authority, if any, and the path."""
    marked = _SCHEME.match(location)
    if not marked:
        return "", location
    prefix = "file:" if marked[1].lower() == "file" else marked[0]
    return prefix, location[marked.end() :]


def path_of(uri: str) -> str:
    """The path in a URI as Spark reports it, which is percent-encoded."""
    return unquote(split_uri(uri)[1])


class Storage(ABC):
    """Paths are absolute, with ``/`` between their parts; ``uri`` gives one as Spark takes it."""

    prefix: str

    @property
    def is_local(self) -> bool:
        return self.prefix == "file:"

    @property
    def renames_folders(self) -> bool:
        """An object store copies a folder's files one by one instead."""
        return self.prefix.startswith(_RENAMES_FOLDERS)

    def uri(self, path: str) -> str:
        return self.prefix + path

    def show(self, path: str) -> str:
        return path if self.is_local else self.uri(path)

    @abstractmethod
    def stat(self, path: str) -> Entry | None: ...

    @abstractmethod
    def children(self, path: str) -> list[Entry]:
        """By name; nothing where the folder does not exist."""

    @abstractmethod
    def read(self, path: str, limit: int, start: int = 0) -> bytes: ...

    @abstractmethod
    def write(self, path: str, content: bytes) -> None: ...

    @abstractmethod
    def move(self, source: str, target: str) -> None:
        """To a target that does not exist, in a folder that is made if need be."""

    @abstractmethod
    def delete(self, path: str) -> None: ...

    def exchange(self, first: str, second: str) -> bool:
        """Swap two folders atomically. False, with nothing changed, where that cannot be done."""
        return False

    def flush(self, folder: str) -> None:  # noqa: B027
        """Make a folder's files durable, where closing them does not."""

    def matches(self, pattern: str) -> list[Entry]:
        """The entry of that name, or else those that match it as a glob, hidden ones too."""
        if entry := self.stat(pattern):
            return [entry]
        return sorted({e for choice in globs.alternatives(pattern) for e in self._matches(choice)})

    def _matches(self, pattern: str) -> list[Entry]:
        if not globs.has_wildcards(pattern):
            return list(filter(None, [self.stat(pattern or "/")]))
        folder, _, name = pattern.rpartition("/")
        # A folder's own name may hold brackets.
        parents = list(filter(None, [self.stat(folder or "/")])) or self._matches(folder)
        return [
            entry
            for parent in parents
            if parent.is_folder
            for entry in self.children(parent.path)
            if globs.name_pattern(name).fullmatch(entry.name)
        ]


def is_hidden(name: str) -> bool:
    """Whether Spark passes over a file or folder of this name."""
    is_marked = name.startswith(".") or (name.startswith("_") and "=" not in name)
    return is_marked or name.endswith("._COPYING_")


class ArrowStorage(Storage):
    """Local disks, and what a Spark Connect client reaches by itself."""

    def __init__(self, files: arrow_fs.FileSystem, prefix: str) -> None:
        self.files, self.prefix = files, prefix

    def _entry(self, info: arrow_fs.FileInfo) -> Entry:
        path = "/" + info.path.lstrip("/")
        return Entry(path, info.type == arrow_fs.FileType.Directory, info.size or 0)

    def _inner(self, path: str) -> str:
        return path if self.is_local else path.lstrip("/")

    def stat(self, path: str) -> Entry | None:
        info = self.files.get_file_info(self._inner(path))
        return None if info.type == arrow_fs.FileType.NotFound else self._entry(info)

    def children(self, path: str) -> list[Entry]:
        selector = arrow_fs.FileSelector(self._inner(path), allow_not_found=True)
        listed = sorted(map(self._entry, self.files.get_file_info(selector)))
        if self.is_local and os.path.isdir(path):
            # Arrow leaves out a link to nothing, and a reader must be able to report it.
            names = {entry.name for entry in listed}
            others = (os.path.join(path, name) for name in os.listdir(path) if name not in names)
            listed += [Entry(link, False, 1) for link in others if os.path.islink(link)]
        return listed

    def read(self, path: str, limit: int, start: int = 0) -> bytes:
        with self.files.open_input_file(self._inner(path)) as file:
            return file.read_at(min(limit, file.size() - start), start)

    def write(self, path: str, content: bytes) -> None:
        self.files.create_dir(self._inner(os.path.dirname(path)))
        with self.files.open_output_stream(self._inner(path), compression=None) as file:
            file.write(content)

    def move(self, source: str, target: str) -> None:
        self.files.create_dir(self._inner(os.path.dirname(target)))
        self.files.move(self._inner(source), self._inner(target))

    def delete(self, path: str) -> None:
        if entry := self.stat(path):
            with suppress(FileNotFoundError):
                remove = self.files.delete_dir if entry.is_folder else self.files.delete_file
                remove(self._inner(path))

    def exchange(self, first: str, second: str) -> bool:
        return self.is_local and local_disk.exchange(first, second)

    def flush(self, folder: str) -> None:
        if self.is_local:
            local_disk.flush(folder)


class HadoopStorage(Storage):
    """Any file system that the session's Hadoop knows, with the session's credentials."""

    def __init__(self, spark: SparkSession, location: str) -> None:
        self.jvm = cast(Any, spark._jvm)
        path = self.jvm.org.apache.hadoop.fs.Path(location)
        self.files = path.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())
        qualified = self.files.makeQualified(path).toUri()
        authority = qualified.getAuthority()
        self.prefix = qualified.getScheme() + ":" + (f"//{authority}" if authority else "")
        self.start = qualified.getPath() or "/"

    def _path(self, path: str) -> Any:
        return self.jvm.org.apache.hadoop.fs.Path(self.uri(path))

    def _entry(self, status: Any) -> Entry:
        return Entry(status.getPath().toUri().getPath(), status.isDirectory(), status.getLen())

    def stat(self, path: str) -> Entry | None:
        target = self._path(path)
        return self._entry(self.files.getFileStatus(target)) if self.files.exists(target) else None

    def children(self, path: str) -> list[Entry]:
        target = self._path(path)
        listed = self.files.listStatus(target) if self.files.exists(target) else []
        return sorted(map(self._entry, listed))

    def read(self, path: str, limit: int, start: int = 0) -> bytes:
        size = min(limit, self.files.getFileStatus(self._path(path)).getLen() - start)
        stream = self.files.open(self._path(path))
        try:
            stream.seek(start)
            return bytes(self.jvm.org.apache.commons.io.IOUtils.readFully(stream, size))
        finally:
            stream.close()

    def write(self, path: str, content: bytes) -> None:
        stream = self.files.create(self._path(path), True)
        try:
            stream.write(bytearray(content))
        finally:
            stream.close()

    def move(self, source: str, target: str) -> None:
        self.files.mkdirs(self._path(target).getParent())
        if not self.files.rename(self._path(source), self._path(target)):
            raise OSError(f"could not move {self.uri(source)} to {self.uri(target)}")

    def delete(self, path: str) -> None:
        self.files.delete(self._path(path), True)


def local_storage() -> Storage:
    return ArrowStorage(arrow_fs.LocalFileSystem(), "file:")


def locate(spark: SparkSession, location: str) -> tuple[Storage, str]:
    """The storage that holds a path or URI, and the path within it."""
    prefix, path = split_uri(location)
    if not prefix and not is_connect(spark):
        default = spark._jsparkSession.sessionState().newHadoopConf().get("fs.defaultFS")
        prefix = split_uri(default)[0]
    if prefix in ("", "file:"):
        return local_storage(), os.path.realpath(os.path.expanduser(path))
    try:
        if not is_connect(spark):
            storage = HadoopStorage(spark, location)
            return storage, storage.start
        files, root = arrow_fs.FileSystem.from_uri(re.sub("^s3[an]:", "s3:", prefix) + "/")
        return ArrowStorage(arrow_fs.SubTreeFileSystem(root, files), prefix), path.rstrip("/")
    except Exception as error:
        raise InputError(
            f"{location}: cannot open this file system ({first_line(error)}). Check the URI, and "
            "that the connector's jars and credentials are given to Spark."
        ) from error
