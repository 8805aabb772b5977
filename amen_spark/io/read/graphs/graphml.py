"""GraphML, with what NetworkX's reader skips: nested graphs, and the defaults of shared keys."""

from typing import Any

from amen_spark.errors import InputError
from amen_spark.io.read.graphs.markup import elements

_TYPES: dict[str, Any] = {"int": int, "integer": int, "long": int, "float": float, "double": float}


def read_graphml(content: bytes, source: str) -> Any:
    import networkx as nx

    graph, graphs = nx.MultiGraph(), 0
    keys: dict[Any, Any] = {}
    defaults: dict[str, Any] = {}

    def value(key: str | None, text: str) -> tuple[str, Any]:
        if key not in keys:
            raise InputError(f"{source}: data use the key {key!r}, which no <key> declares.")
        name, kind = keys[key]
        if kind == "boolean":
            return name, text.strip().lower() in ("true", "1")
        return name, _TYPES.get(kind, str)(text)

    for element, ancestors in elements(content, source):
        data = (d for d in element.iterfind("data") if d.text and not len(d))
        if element.tag == "key":
            keys[element.get("id")] = (
                element.get("attr.name") or element.get("id"),
                element.get("attr.type"),
            )
            if element.get("for", "all") in ("node", "all") and element.findtext("default"):
                defaults.update([value(element.get("id"), element.findtext("default", ""))])
        elif element.tag == "node":
            graph.add_node(element.attrib["id"])
            graph.nodes[element.attrib["id"]].update(
                defaults | dict(value(d.get("key"), d.text or "") for d in data)
            )
        elif element.tag == "edge":
            values = dict(value(d.get("key"), d.text or "") for d in data)
            graph.add_edges_from([(element.attrib["source"], element.attrib["target"], values)])
        elif element.tag in ("hyperedge", "locator"):
            raise InputError(f"{source}: <{element.tag}> is not read. Export plain edges.")
        graphs += element.tag == "graph" and len(ancestors) == 1
    if graphs != 1:
        raise InputError(f"{source}: it holds {graphs} graphs. Export exactly one.")
    return graph
