"""YAML in which text stays text, whichever version of YAML the reader follows."""

import re
import sys
from typing import Any

import yaml

MERGE = "<<"
_PLAIN = re.compile(r"(?!(y|n|yes|no|on|off|true|false|null)\Z)(--|\./|/)?[a-z][\w./=:-]*(?<!:)\Z", re.I | re.A)


class Anchored(dict[str, Any]):
    """Written once under its name, and referred to after that."""

    def __init__(self, name: str, values: dict[str, Any]) -> None:
        super().__init__(values)
        self.name = name


def yaml_text(heading: str, *documents: object) -> str:
    """The documents, below `heading` as a comment."""
    comment = "".join(f"# {line}".rstrip() + "\n" for line in heading.splitlines())
    return comment + yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=sys.maxsize)


def literal(text: str) -> str:
    """Compose and Kubernetes both expand variables after `$`, and both read `$$` as the sign itself."""
    return text.replace("$", "$$")


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return not isinstance(data, Anchored)

    def generate_anchor(self, node: yaml.Node) -> str:
        return str(vars(node)["anchor_name"])

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    def text(self, text: str) -> yaml.Node:
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if _PLAIN.match(text) else '"')

    def mapping(self, values: dict[str, Any]) -> yaml.Node:
        node = self.represent_dict(values)
        vars(node)["anchor_name"] = getattr(values, "name", None)
        for key, _ in node.value:
            if key.value == MERGE:
                key.tag, key.style = "tag:yaml.org,2002:merge", None
        return node


_Dumper.add_representer(str, _Dumper.text)
_Dumper.add_representer(dict, _Dumper.mapping)
_Dumper.add_representer(Anchored, _Dumper.mapping)
