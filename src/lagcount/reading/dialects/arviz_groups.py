"""ArviZ's groups, in a file or in memory. See its "InferenceData schema specification"."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lagcount.reading.formats.fields import Field


def posterior_first(fields: list[Field], groups: Mapping[str, Any]) -> list[Field]:
    """The other groups hold the data, the prior and the sampler's state, and must be asked for."""
    if "posterior" not in groups or not {"chain", "draw"} <= set(groups["posterior"].dims):
        return fields
    others = [name for name, group in groups.items() if name != "posterior" and group.data_vars]
    notes = [
        f"Of ArviZ's groups, posterior is read. Ask for another by name, as with --column {name}."
        for name in others[:1]
    ]

    def placed(field: Field) -> Field:
        if field.is_index:
            return field
        field = replace(field, other_names=(*field.other_names, field.folder.removesuffix("/")))
        if field.folder == "posterior/":
            return replace(field, notes=notes or field.notes)
        return replace(field, purpose="on request")

    return list(map(placed, fields))
