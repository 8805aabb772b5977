"""Open one input, whatever its format, as a table."""

from itertools import chain

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from amen_spark.errors import InputError, first_line
from amen_spark.frames import is_connect
from amen_spark.io.lake import TABLE_PREFIX, VERSIONED, VersionedTable, sql_name, table_details
from amen_spark.io.read.decoding import extension, read_head
from amen_spark.io.read.json_files import read_json
from amen_spark.io.read.options import ReadOptions, Table
from amen_spark.io.read.text import TextFiles, read_delimited, read_member_lines
from amen_spark.io.storage import Entry, Storage, locate, without_wildcards

_BY_EXTENSION = {"jsonl": "jsonl", "ndjson": "jsonl", "json": "json", "circles": "circles"}
_WHOLE_GRAPHS = ("mat", "npz", "graphml")


class TableOpener:
    """Opens a run's tables. Inputs that name one versioned table read one snapshot of it."""

    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark
        self._versions: dict[str, str | None] = {}

    def open(self, location: str, options: ReadOptions) -> Table:
        try:
            if location.startswith(TABLE_PREFIX):
                table = self._from_catalog(location, options)
            else:
                table = self._from_storage(location, options)
        except InputError:
            raise
        except Exception as error:
            if not is_spark_or_io_error(error):
                raise
            raise InputError(
                f"{location}: cannot be read ({first_line(error)}). Check the path, the format "
                f"({options.flag('format=...')}) and any version."
            ) from error
        if options.version and "version" not in table.facts:
            raise InputError(f"{location}: only Delta and Iceberg tables have versions.")
        table.facts["form"] = table.form
        return table

    def _from_catalog(self, location: str, options: ReadOptions) -> Table:
        name = location.removeprefix(TABLE_PREFIX)
        details = table_details(self.spark, name)
        if details is None:
            raise InputError(f"{location}: no such table. Check its name and the catalog settings.")
        provider = details.get("Provider", "").lower()
        if provider in VERSIONED:
            table = self._snapshot(VersionedTable(self.spark, provider, name), location, options)
        else:
            table = Table(self.spark.read.table(sql_name(name)), location, "catalog table")
        table.facts |= {"location": location, "stored_at": details.get("Location")}
        return table

    def _snapshot(self, table: VersionedTable, source: str, options: ReadOptions) -> Table:
        if options.version is None and table.sql not in self._versions:
            self._versions[table.sql] = table.current_version()
        version = options.version or self._versions[table.sql]
        form = f"{table.provider.title()} table at version {version}"
        return Table(table.read(version), source, form, facts={"version": version})

    def _from_storage(self, location: str, options: ReadOptions) -> Table:
        storage, path = locate(self.spark, location)
        entries = storage.matches(path)
        if not entries and is_connect(self.spark):
            # The server may see what this client does not.
            name = options.format or ("orc" if extension(location) == "orc" else "parquet")
            if name in VERSIONED:
                versioned = VersionedTable(self.spark, name, uri=location)
                table = self._snapshot(versioned, location, options)
            else:
                table = Table(self.spark.read.format(name).load(location), location, name.title())
            table.facts["location"] = location
            return table
        if not entries:
            raise InputError(f"{location}: no such file or folder. Check the path.")
        table = self._read(storage, path, entries, location, options)
        table.facts["location"] = storage.show(path)
        return table

    def _read(
        self, storage: Storage, path: str, entries: list[Entry], source: str, options: ReadOptions
    ) -> Table:
        name = options.format or lake_format(storage, entries[0])
        if name in VERSIONED:
            table = VersionedTable(self.spark, name, uri=storage.uri(path))
            return self._snapshot(table, source, options)
        files = (file for file in storage.data_files(entries) if file.size)
        first = next(files, None)
        if first is None:
            raise InputError(f"{source}: it is empty. Check the path.")
        name = name or _file_format(storage, first, options)
        if name in ("parquet", "orc"):
            paths = [without_wildcards(storage.uri(entry.path)) for entry in entries]
            # Without merging, a column that only some files have is dropped or null unnoticed.
            several = next(files, None) is not None
            frame = self.spark.read.format(name).option("mergeSchema", several).load(paths)
            return Table(frame, source, "Parquet" if name == "parquet" else "ORC")
        text = TextFiles(self.spark, storage, path, list(chain([first], files)), options)
        if name in ("json", "jsonl"):
            return read_json(text, source)
        if name in ("cmty", "circles"):
            return read_member_lines(text, source, named=name == "circles")
        return read_delimited(text, source)


def is_spark_or_io_error(error: BaseException) -> bool:
    return isinstance(error, PySparkException | OSError) or hasattr(error, "java_exception")


def lake_format(storage: Storage, entry: Entry) -> str | None:
    if not entry.is_folder:
        return None
    if storage.stat(f"{entry.path}/_delta_log"):
        return "delta"
    metadata = storage.stat(f"{entry.path}/metadata")
    if metadata and metadata.is_folder:
        names = [child.name for child in storage.children(metadata.path)]
        return "iceberg" if any(name.endswith(".metadata.json") for name in names) else None
    return None


def _file_format(storage: Storage, file: Entry, options: ReadOptions) -> str:
    ending, shown = extension(file.name), storage.show(file.path)
    magic = storage.read(file.path, 4)
    if magic == b"PAR1" or ending == "parquet":
        return "parquet"
    if ending == "orc" or (magic.startswith(b"ORC") and ending not in ("csv", "tsv", "txt")):
        return "orc"
    if ending in _WHOLE_GRAPHS:
        raise InputError(f"{shown}: this is a whole graph. Give it with --graph.")
    if magic == b"PK\x03\x04" or ending in ("xls", "xz", "7z"):
        raise InputError(f"{shown}: workbooks and archives are not read. Save the table as CSV.")
    if ".cmty" in file.name.lower():
        return "cmty"
    if ending in _BY_EXTENSION:
        return _BY_EXTENSION[ending]
    start = read_head(storage, file, options.encoding).content.lstrip()
    return "json" if start.startswith('{"') else "csv"
