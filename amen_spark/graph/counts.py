"""What a run read and dropped."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Counts:
    nodes: int
    edges: int
    attributes: int
    binary: int
    numeric: int
    categorical: int
    attribute_values: int
    neighborhoods: int
    memberships: int
    largest_neighborhood: int
    max_degree: int
    nodes_without_edges: int
    nodes_without_attributes: int
    repeated_edges: int
    self_loops: int
    repeated_attribute_rows: int
    missing_values: int
    repeated_memberships: int
    unknown_members: int
    distinct_members: int
    filtered_neighborhoods: int
    # The next two only size the broadcast plan.
    neighbor_values: int
    text_bytes: int

    @property
    def two_m(self) -> int:
        return 2 * self.edges
