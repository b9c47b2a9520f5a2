"""Writes YAML that means the same under YAML 1.1 and under this package's rules."""

from pathlib import PurePath
from typing import Any

import yaml

from scenarios.document.yaml_parser import OPENING_QUOTES, read_plain
from scenarios.document.yaml_text import tidy


class _Dumper(yaml.SafeDumper):
    """PyYAML quotes what YAML 1.1 would misread; this adds what YAML 1.2 would."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_data(self, data: Any) -> yaml.Node:
        if isinstance(data, str | PurePath):
            text = str(data)
            misread = read_plain(text) != text or text.startswith(OPENING_QUOTES)
            style = '"' if not text.isprintable() else "'" if misread else None
            return self.represent_scalar("tag:yaml.org,2002:str", text, style)
        if isinstance(data, list | tuple):
            flat = not any(isinstance(item, dict | list | tuple) for item in data)
            return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=flat)
        if isinstance(data, int | float) and not isinstance(data, bool):
            data = int(data) if isinstance(data, int) else float(data)
        return super().represent_data(data)


def dump_yaml(data: Any) -> str:
    """Plain data as YAML, with its keys in their order.

    >>> print(dump_yaml({"name": "no", "code": "1e3", "loss": [1e-05, 0.1]}), end="")
    name: 'no'
    code: '1e3'
    loss: [1.0e-05, 0.1]
    """

    def dump(escaped: bool) -> str:
        return yaml.dump(
            data, Dumper=_Dumper, sort_keys=False, allow_unicode=not escaped, width=2**30
        )

    text = dump(escaped=False)
    return text if tidy(text) == text else dump(escaped=True)
