"""What ``attributes`` does with DataFrames, for rows that are on the driver."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from amen_spark.graph.ids import KIND_BITS
from amen_spark.graph.kinds import Kind


class Unsound(Exception):
    """The input has a fault, or two ids share a key."""


class CleanAttributes(NamedTuple):
    names: pa.Table
    features: pa.Table
    rows_per_node: np.ndarray
    totals: dict[str, int]


def clean_attributes(rows: pa.Table, node: np.ndarray, node_keys: np.ndarray) -> CleanAttributes:
    """``node`` is each row's place in ``node_keys``."""
    name, name_keys = pd.factorize(rows["name_key"].to_numpy() & ~KIND_BITS)
    count, example = len(name_keys), np.empty(len(name_keys), np.int64)
    example[name] = np.arange(len(name))
    names = rows["name"].take(example)
    if rows["name"].null_count or not names.take(name).equals(rows["name"]):
        raise Unsound
    group, pairs = pd.factorize(node * count + name)
    first = np.empty(len(pairs), np.int64)
    first[group] = np.arange(len(group))
    for column in {"value", "category", "numeric"} & set(rows.column_names):
        if not rows[column].take(first[group]).equals(rows[column]):
            raise Unsound

    node, name = node[first], name[first]
    kind, x, label, missing = np.zeros(count, np.int64), np.ones(len(first)), None, 0
    if "value" in rows.column_names:
        distinct = rows.drop_columns(["node", "name"]).take(first)
        kind, x, missing = _typed(distinct, name, count)
        label = _label_keys(distinct, name)
    attribute = feature = (name_keys | kind)[name]
    if label is not None:
        feature = np.where(kind[name] == Kind.CATEGORICAL, label | Kind.CATEGORICAL, attribute)
    features = {"node": node_keys[node], "attribute": attribute, "feature": feature, "x": x}
    totals = {
        "attribute_rows": rows.num_rows,
        "distinct_attribute_rows": len(first),
        "missing_values": missing,
        "name_bytes": pc.sum(pc.binary_length(names)).as_py() or 0,
        "attributes": count,
        **{each.name.lower(): (kind == each).sum() for each in Kind},
    }
    return CleanAttributes(
        pa.table({"attribute": name_keys | kind, "name": names}),
        pa.table(features).filter(x > 0),
        np.bincount(node, minlength=len(node_keys)),
        totals,
    )


def _typed(rows: pa.Table, name: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Each attribute's kind, each distinct row's x, and the number of missing values."""

    def per_name(condition: np.ndarray) -> np.ndarray:
        return np.bincount(name[condition], minlength=count)

    has_value, has_label = (rows[c].is_valid().to_numpy() for c in ("value", "category"))
    value = rows["value"].fill_null(0.0).to_numpy()
    is_fraction = ((value != 0) & (value != 1)) | rows["numeric"].fill_null(False).to_numpy()
    values, labels, fractions = map(per_name, (has_value, has_label, is_fraction))
    if not (np.isfinite(value) & (value >= 0)).all() or ((labels > 0) & (fractions > 0)).any():
        raise Unsound
    scale = np.ones(count)
    np.maximum.at(scale, name, value)
    kind = np.select([labels > 0, fractions > 0], [Kind.CATEGORICAL, Kind.NUMERIC], Kind.BINARY)
    x = np.select([labels[name] > 0, values[name] == 0], [has_label, 1.0], value / scale[name])
    given = np.maximum(values, labels)
    return kind, x, (np.bincount(name, minlength=count) - given)[given > 0].sum()


def _label_keys(rows: pa.Table, name: np.ndarray) -> np.ndarray:
    keys, has_label = rows["category_key"].to_numpy() & ~KIND_BITS, rows["category"].is_valid()
    labels = pa.table({"name": name, "label": rows["category"], "key": keys}).filter(has_label)
    distinct = labels.group_by(["name", "label"]).aggregate([]).num_rows
    if pc.count_distinct(labels["key"]).as_py() != distinct:
        raise Unsound
    return keys
