"""cdlib_job.py EDGES OUTPUT: the overlapping peer, DEMON, from and to JSON."""

import json
import random
import sys
from pathlib import Path

import networkx as nx
from cdlib import algorithms

random.seed(0)
graph = nx.Graph(map(tuple, json.loads(Path(sys.argv[1]).read_text())))
found = algorithms.demon(graph, epsilon=0.25, min_com_size=3).communities
Path(sys.argv[2]).write_text(json.dumps([list(map(int, group)) for group in found]))
