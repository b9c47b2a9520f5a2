"""Strict YAML: data that remembers its lines, and validation that reports in plain words."""

from scenarios.document.document import Document, parse_assignment, parse_document, read_document
from scenarios.document.keys import Problem
from scenarios.document.yaml_writer import dump_yaml

__all__ = [
    "Document",
    "Problem",
    "dump_yaml",
    "parse_assignment",
    "parse_document",
    "read_document",
]
