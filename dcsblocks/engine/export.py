"""A configuration written out again as one file."""

from typing import Any

import yaml

from dcsblocks.blocks.parameters import Option, Tuning
from dcsblocks.engine.config import read_config
from dcsblocks.engine.difference import as_typed
from dcsblocks.engine.image import Image
from dcsblocks.engine.includes import join_files
from dcsblocks.files.sources import Sources


class _Plain(yaml.SafeDumper):
    """Every scalar is text to the reader, so only text that reads as nothing needs quotes."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [found for found in resolvers if found[0].endswith(("null", "merge"))]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }


def _bare(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _bare(value) for key, value in node.items()}
    return list(map(_bare, node)) if isinstance(node, list) else node


def flattened(sources: Sources) -> dict[str, Any]:
    """A valid configuration as plain data, with its includes and templates expanded."""
    points = {tag: _bare(spec.tree) for tag, spec in read_config(sources, []).points.items()}
    return dict(_bare(join_files(sources, []).settings), points=points)


def as_yaml(document: dict[str, Any]) -> str:
    return yaml.dump(document, Dumper=_Plain, sort_keys=False, allow_unicode=True)


def exported(sources: Sources, base: Image, live: Image) -> str:
    """With the running controller's tuning, limits and options."""
    document = flattened(sources)
    for tag, body in document["points"].items():
        point = base.layout.points[tag]
        for name, field in base.layout.kind(point).parameters.items():
            if isinstance(field.param, Tuning | Option) and name not in point.wires:
                value = as_typed(field, live.get(point, field))
                if value != as_typed(field, base.get(point, field)):
                    body[name] = value
    return as_yaml(document)
