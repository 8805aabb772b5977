"""Formats that hold a whole graph. They are read on the driver, under its size limit."""

import io
import math
import zipfile
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession
from scipy import sparse

from amen_spark.errors import InputError, first_line
from amen_spark.io.read.decoding import check_driver_limit, extension, read_whole
from amen_spark.io.read.graphs.graphml import read_graphml
from amen_spark.io.read.objects import matrix_tables, networkx_tables
from amen_spark.io.read.snap import read_ego_folder
from amen_spark.io.storage import locate

_MAT_NAMES = (("A", "X"), ("Network", "Attributes"))
_CSR_PARTS = ("data", "indices", "indptr", "shape")


@dataclass
class WholeGraph:
    """``nodes`` starts with the id. ``labels`` names its columns that are not attributes."""

    form: str
    edges: pa.Table
    attributes: pa.Table | None = None
    nodes: pa.Table | None = None
    neighborhoods: pa.Table | None = None
    labels: list[str] = field(default_factory=list)
    has_weights: bool = False
    location: str = ""


def read_whole_graph(spark: SparkSession, location: str, encoding: str | None) -> WholeGraph:
    storage, path = locate(spark, location)
    entry = storage.stat(path)
    if entry is None:
        raise InputError(f"{location}: no such file or folder. Check the path.")
    if entry.is_folder:
        edges, attributes, circles = read_ego_folder(storage, path, encoding)
        graph = WholeGraph("SNAP ego files", edges, attributes, neighborhoods=circles)
    else:
        ending = extension(entry.name)
        reader = {"mat": _mat, "npz": _npz, "graphml": _graphml, "xml": _graphml}.get(ending)
        if reader is None:
            raise InputError(
                f"{location}: --graph takes a folder of SNAP ego files, .mat, .npz or .graphml. "
                "Give tables with --edges and --attributes."
            )
        content = io.BytesIO(read_whole(storage, entry))
        try:
            graph = reader(content, location)
        except InputError:
            raise
        except Exception as error:  # Each parser has its own family of errors.
            raise InputError(
                f"{location}: not a readable .{ending} file ({first_line(error)}). Export it again."
            ) from error
    graph.location = storage.show(path)
    return graph


def _from_matrices(form: str, links: Any, values: Any, labels: Any, source: str) -> WholeGraph:
    edges, attributes, nodes = matrix_tables(links, values, source)
    graph = WholeGraph(f"{form}, nodes numbered from 0", edges, attributes, nodes)
    graph.has_weights = not np.isin(sparse.coo_array(links).data, (0, 1)).all()
    if labels is not None and labels.size == len(nodes) and labels.dtype.kind in "iuf":
        graph.nodes = nodes.append_column("label", pa.array(labels.ravel().astype(np.int64)))
        graph.labels = ["label"]
    return graph


def _mat(content: io.BytesIO, source: str) -> WholeGraph:
    from scipy.io import loadmat, matlab, whosmat

    if matlab.matfile_version(content)[0] == 2:
        raise InputError(f"{source}: MATLAB 7.3 files are not read. Save it with save(..., '-v7').")
    listed = {name: (shape, kind) for name, shape, kind in whosmat(content)}
    names = next((pair for pair in _MAT_NAMES if set(pair) <= set(listed)), None)
    if names is None:
        raise InputError(
            f"{source}: it holds {', '.join(listed) or 'nothing'}. Name the matrices A and X, or "
            "Network and Attributes."
        )
    dense = [listed[name][0] for name in names if listed[name][1] not in ("sparse", "logical")]
    check_driver_limit(sum(8 * math.prod(shape) for shape in dense), source)
    found = loadmat(content, variable_names=[*names, "Label"])
    return _from_matrices("MATLAB", found[names[0]], found[names[1]], found.get("Label"), source)


def _npz(content: io.BytesIO, source: str) -> WholeGraph:
    check_driver_limit(sum(part.file_size for part in zipfile.ZipFile(content).infolist()), source)
    content.seek(0)
    archive = np.load(content, allow_pickle=False)

    def matrix(prefix: str) -> Any:
        for start in (f"{prefix}_", f"{prefix}_matrix."):
            if all(start + part in archive for part in _CSR_PARTS):
                data, indices, indptr, shape = (archive[start + part] for part in _CSR_PARTS)
                parts = sparse.csr_array((data, indices, indptr), shape=tuple(shape))
                parts.check_format(full_check=True)
                return parts
        if f"{prefix}_matrix" in archive:
            return archive[f"{prefix}_matrix"]
        needed = ", ".join(f"{prefix}_{part}" for part in _CSR_PARTS)
        raise InputError(
            f"{source}: it lacks one of {needed}. Save the CSR parts under those names."
        )

    try:
        labels = archive.get("labels")
    except ValueError:  # They are pickled, and are not needed.
        labels = None
    return _from_matrices("NumPy archive", matrix("adj"), matrix("attr"), labels, source)


def _graphml(content: io.BytesIO, source: str) -> WholeGraph:
    graph = read_graphml(content.getvalue(), source)
    edges, nodes = networkx_tables(graph, source)
    has_weights = any("weight" in data for *_, data in graph.edges(data=True))
    return WholeGraph("GraphML", edges, nodes=nodes, has_weights=has_weights)
