"""From a table with a row per node and a column per attribute, to attribute rows."""
