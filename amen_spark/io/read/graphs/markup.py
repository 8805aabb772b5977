"""Read XML as a stream of elements, without expanding entities."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from amen_spark.errors import InputError, require_package

DEEPEST_NESTING = 100


def elements(content: bytes, source: str) -> Iterator[tuple[Element, list[Element]]]:
    """Each element once it is complete, with its ancestors. Tags lose their namespaces.

    Nodes and edges are dropped from the tree once they have been yielded, to bound memory.
    """
    tree = require_package("defusedxml.ElementTree", "XML files")
    ancestors: list[Element] = []
    try:
        for event, element in tree.iterparse(io.BytesIO(content), ("start", "end")):
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                ancestors.append(element)
                if len(ancestors) > DEEPEST_NESTING:
                    raise InputError(
                        f"{source}: its elements are nested more than {DEEPEST_NESTING} deep. "
                        "Export it without the hierarchy."
                    )
                continue
            ancestors.pop()
            yield element, ancestors
            if element.tag in ("node", "edge"):
                element.clear()
    except ParseError as error:
        raise InputError(f"{source}: not valid XML ({error}). Correct it there.") from None
    except tree.EntitiesForbidden:
        raise InputError(
            f"{source}: it declares XML entities, which are not expanded. Export it without them."
        ) from None
