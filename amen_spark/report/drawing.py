"""What the page draws and tells of one neighborhood, cut to a fixed size."""

from typing import Any

import numpy as np

from amen_spark.explanation.flows import LARGEST_ACROSS
from amen_spark.explanation.parts import Explanation
from amen_spark.explanation.sentences import ring_sentences
from amen_spark.ranking.quantities import money

LISTED = 6
_MEMBERS_DRAWN, _OUTSIDERS_DRAWN = 60, 120
_INSIDE_DRAWN, _BOUNDARY_DRAWN = 500, 300
_ARROWS_INSIDE = 150
_LONGEST_TEXT = 120


def as_text(value: Any, longest: int = _LONGEST_TEXT) -> str:
    """Ids go as text too: JavaScript would round a long integer."""
    text = str(value)
    return text if len(text) <= longest else text[: longest - 1] + "\u2026"


def _label(node: Any, name: str | None) -> str:
    return as_text(f"{name} ({node})" if name else node, 60)


def _sample(items: list[Any], count: int, first: int = 0) -> list[Any]:
    """The first few, then a seeded draw of the rest, so that a picture keeps its proportions."""
    rest = np.random.default_rng(0).permutation(np.arange(first, len(items)))[: count - first]
    return items[:first] + [items[i] for i in np.sort(rest)]


def detail_of(found: Explanation, is_egonet: bool) -> dict[str, Any]:
    egos = [
        m for m in found["members"] if is_egonet and str(m["node"]) == str(found["neighborhood"])
    ]
    ring = set(found.get("ring", {}).get("members", ()))
    others = [m for m in found["members"] if m not in egos]
    # The costliest members are always drawn, and so is much of a ring.
    in_ring = [m for m in others[LISTED:] if m["node"] in ring][: _MEMBERS_DRAWN // 2]
    first = egos + others[:LISTED] + in_ring
    rest = [m for m in others[LISTED:] if m not in in_ring]
    members = _sample(first + rest, _MEMBERS_DRAWN, first=len(first))
    members.sort(key=lambda m: (not m["has_focus"], -m["internal_edges"]))
    inner_place = {member["node"]: place for place, member in enumerate(members)}

    reachable = [edge for edge in found["boundary"] if edge["member"] in inner_place]
    outsiders = _sample(
        list({edge["outsider"]: edge for edge in reachable}.values()), _OUTSIDERS_DRAWN
    )
    outer_place = {edge["outsider"]: place for place, edge in enumerate(outsiders)}
    boundary = _sample(
        [edge for edge in reachable if edge["outsider"] in outer_place], _BOUNDARY_DRAWN
    )
    inside = _sample(
        [
            [inner_place[u], inner_place[v]]
            for u, v in found["inside"]
            if u in inner_place and v in inner_place
        ],
        _INSIDE_DRAWN,
    )
    return {
        **({"flows": _flows(found, is_egonet)} if "flows" in found else {}),
        "summary": [
            as_text(sentence, 600) for sentence in found["summary"] + ring_sentences(found)
        ],
        "internal": found["internal"],
        "external": found["external"],
        "attributes": [
            t | {"attribute": as_text(t["attribute"])} for t in found["attributes"][:LISTED]
        ],
        "items": [
            [as_text(i["item"]), i["members"], i["nodes"]] for i in found.get("items", [])[:LISTED]
        ],
        "costly": [
            [
                _label(m["node"], m["name"]),
                m["has_focus"],
                m["internal_edges"],
                m["boundary_edges"],
                m["penalty"],
            ]
            for m in found["members"][:LISTED]
            if m["penalty"] and not found["sampled"]
        ],
        "members": [
            [_label(m["node"], m["name"]), int(m["has_focus"]), int(m["node"] in ring)]
            for m in members
        ],
        "outsiders": [
            [_label(e["outsider"], e["outsider_name"]), int(e["outsider_has_focus"])]
            for e in outsiders
        ],
        "inside": inside,
        "boundary": [
            [inner_place[e["member"]], outer_place[e["outsider"]], e["verdict"][0]]
            for e in boundary
        ],
    }


def _flows(found: Explanation, is_egonet: bool) -> dict[str, Any]:
    """The largest flows as arrows between places in ``nodes``, whose first ones are members."""
    flows, ego = found["flows"], str(found["neighborhood"]) if is_egonet else None

    totals = found["flow_totals"]

    def size(flow: dict[str, Any]) -> float:
        return flow["transfers"] if flow["amount"] is None else flow["amount"]

    def is_egos(flow: dict[str, Any]) -> bool:
        return ego in (str(flow["from"]), str(flow["to"]))

    places: dict[Any, int] = {}
    inside = []
    for flow in sorted(flows["within"], key=lambda flow: not is_egos(flow))[:_ARROWS_INSIDE]:
        if len({*places, flow["from"], flow["to"]}) <= _MEMBERS_DRAWN:
            inside.append(flow)
            for end in ("from", "to"):
                places.setdefault(flow[end], len(places))
    for member in found["members"][: max(0, _MEMBERS_DRAWN - len(places))]:
        places.setdefault(member["node"], len(places))
    members, across = len(places), []
    for way, own, other in (("in", "to", "from"), ("out", "from", "to")):
        across += (drawn := [flow for flow in flows[way] if flow[own] in places][:LARGEST_ACROSS])
        for flow in drawn:
            places.setdefault(flow[other], len(places))
    names = {member["node"]: _label(member["node"], member["name"]) for member in found["members"]}

    def name(node: Any) -> str:
        return names.get(node) or as_text(node, 60)

    def listed(flow: dict[str, Any]) -> list[Any]:
        amount = "" if flow["amount"] is None else money(flow["amount"])
        return [name(flow["from"]), name(flow["to"]), flow["transfers"], amount]

    return {
        "nodes": list(map(name, places)),
        "members": members,
        "ego": next((place for node, place in places.items() if str(node) == ego), None),
        "arrows": [
            [places[f["from"]], places[f["to"]], float(f"{size(f):.4g}")] for f in inside + across
        ],
        "count": totals and sum(total["flows"] for total in totals.values()),
        "largest": {way: list(map(listed, rows[:3])) for way, rows in flows.items()},
        "timeline": found["timeline"],
    }
