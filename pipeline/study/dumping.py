"""Writes a study's keys as YAML that a study file reads back as the same values."""

from typing import Any

import yaml

from pipeline.scalars import typed


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def text(self, text: str) -> yaml.ScalarNode:
        """PyYAML would leave out the quotes of '1e-6', which a study file reads as a number."""
        style = None if typed(text) == text else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.text)


def dumped(data: dict[str, Any]) -> str:
    """Each top-level key starts a line."""
    plain = not any(isinstance(value, dict | list) for value in data.values())
    style = False if plain else None  # None puts only the innermost values on one line
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, default_flow_style=style, allow_unicode=True
    )
