"""The few file operations that Spark's readers and writers do not offer."""

import fnmatch
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, cast

from pyarrow import fs as arrow_fs
from pyspark.sql import SparkSession

from amen_spark.errors import InputError, first_line
from amen_spark.frames import is_connect

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):(//[^/]*)?(?=/|$)")
_WILDCARD = re.compile(r"[*?\[]")


class Entry(NamedTuple):
    path: str
    is_folder: bool
    size: int

    @property
    def name(self) -> str:
        return self.path.rsplit("/", 1)[-1]


def without_wildcards(uri: str) -> str:
    """Spark reads every input path as a glob."""
    return re.sub(r"([*?\[\]{}\\])", r"\\\1", uri)


class Storage(ABC):
    """Paths are absolute, with ``/`` between their parts; ``uri`` gives one as Spark takes it."""

    prefix: str

    @property
    def is_local(self) -> bool:
        return self.prefix == "file:"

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
    def read(self, path: str, limit: int) -> bytes: ...

    @abstractmethod
    def write(self, path: str, content: bytes) -> None: ...

    @abstractmethod
    def move(self, source: str, target: str) -> None:
        """To a target that does not exist, in a folder that is made if need be."""

    @abstractmethod
    def delete(self, path: str) -> None: ...

    def matches(self, pattern: str) -> list[Entry]:
        """The entry of that name, or else those that match it as a glob."""
        if entry := self.stat(pattern):
            return [entry]
        folder, _, name = pattern.rpartition("/")
        if not _WILDCARD.search(pattern):
            return []
        parents = [e.path for e in self.matches(folder) if e.is_folder] if folder else ["/"]
        return [
            entry
            for parent in parents
            for entry in self.children(parent)
            if fnmatch.fnmatchcase(entry.name, name) and not is_hidden(entry.name)
        ]

    def data_files(self, entries: list[Entry]) -> Iterator[Entry]:
        """The files at or below the entries, less those that Spark too would pass over."""
        for entry in entries:
            if entry.is_folder:
                visible = [e for e in self.children(entry.path) if not is_hidden(e.name)]
                yield from self.data_files(visible)
            else:
                yield entry


def is_hidden(name: str) -> bool:
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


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
        return sorted(map(self._entry, self.files.get_file_info(selector)))

    def read(self, path: str, limit: int) -> bytes:
        with self.files.open_input_file(self._inner(path)) as file:
            return file.read(min(limit, file.size()))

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

    def read(self, path: str, limit: int) -> bytes:
        size = min(limit, self.files.getFileStatus(self._path(path)).getLen())
        stream = self.files.open(self._path(path))
        try:
            return bytes(self.jvm.org.apache.commons.io.IOUtils.readFully(stream, size))
        finally:
            stream.close()

    def write(self, path: str, content: bytes) -> None:
        stream = self.files.create(self._path(path), True)
        stream.write(bytearray(content))
        stream.close()

    def move(self, source: str, target: str) -> None:
        self.files.mkdirs(self._path(target).getParent())
        if not self.files.rename(self._path(source), self._path(target)):
            raise OSError(f"could not move {self.uri(source)} to {self.uri(target)}")

    def delete(self, path: str) -> None:
        self.files.delete(self._path(path), True)


def locate(spark: SparkSession, location: str) -> tuple[Storage, str]:
    """The storage that holds a path or URI, and the path within it."""
    marked = _SCHEME.match(location)
    scheme, path = (marked[1], location[marked.end() :]) if marked else (None, location)
    if scheme is None and not is_connect(spark):
        hadoop = spark._jsparkSession.sessionState().newHadoopConf()
        scheme = hadoop.get("fs.defaultFS").split(":")[0]
    if scheme in (None, "file"):
        path = os.path.realpath(os.path.expanduser(path))
        return ArrowStorage(arrow_fs.LocalFileSystem(), "file:"), path
    try:
        if not is_connect(spark):
            storage = HadoopStorage(spark, location)
            return storage, storage.start
        assert marked
        files, root = arrow_fs.FileSystem.from_uri(re.sub("^s3[an]:", "s3:", marked[0]) + "/")
        return ArrowStorage(arrow_fs.SubTreeFileSystem(root, files), marked[0]), path.rstrip("/")
    except Exception as error:
        raise InputError(
            f"{location}: cannot open this file system ({first_line(error)}). Check the URI, and "
            "that the connector's jars and credentials are given to Spark."
        ) from error
