"""Reads output folders with other people's parsers, and prints what they found."""

import ast
import csv
import json
import sys
from xml.etree import ElementTree

import networkx


def describe(graph):
    cycles = list(networkx.simple_cycles(graph))
    acyclic = graph.subgraph(set(graph) - {node for cycle in cycles for node in cycle})
    return {
        "kind": type(graph).__name__,
        "nodes": dict(graph.nodes(data=True)),
        "edges": {f"{a} > {b}": data for a, b, data in graph.edges(data=True)},
        "figures": {
            "number_of_nodes": len(graph),
            "number_of_edges": graph.size(),
            "citing": sorted(graph.out_degree, key=lambda pair: pair[1])[-10:],
            "cited": sorted(graph.in_degree, key=lambda pair: pair[1])[-10:],
            "average_dependencies": graph.size() / len(graph),
            "cycles": cycles,
            "longest_chain_length": networkx.dag_longest_path_length(acyclic),
        },
    }


def read(folder, title):
    with open(f"{folder}/nodes.csv", newline="", encoding="utf-8") as file:
        rows = [{**row, "buildInputs": ast.literal_eval(row["buildInputs"])} for row in csv.DictReader(file)]
    picture = ElementTree.parse(f"{folder}/{title}.svg")
    return {
        "gexf": describe(networkx.read_gexf(f"{folder}/{title}.gexf")),
        "graphml": describe(networkx.read_graphml(f"{folder}/{title}.graphml")),
        "rows": rows,
        "labels": [text.text for text in picture.iter("{http://www.w3.org/2000/svg}text")],
    }


json.dump(read(*sys.argv[1:]), sys.stdout)
