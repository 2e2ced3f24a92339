"""The rule to add for a row of a parts list that has none."""

from __future__ import annotations

from functools import cache

from reldsl.checks.program import ModelFile
from reldsl.formats.bom.classification import Advice


def advice_in(file: ModelFile) -> Advice | None:
    """Only where the file imports the handbook, whose parts the rule can then use."""
    links = [link for link in file.links if link.file and link.file.bundled]
    imports = [link.node for link in links if link.file and "mil217f" in link.file.source.name]
    if not imports:
        return None
    aliases = [name for name, one in file.definitions.items() if one.node is imports[0]]

    @cache
    def loaded() -> Advice:
        # The patterns take time to compile, and most runs have no need of them.
        from reldsl.formats.bom.recognition.proposals import Adviser

        return Adviser(file.definitions, f"{aliases[0]}." if aliases else "").advice

    return lambda entry, designators: loaded()(entry, designators)
