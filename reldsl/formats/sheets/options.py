"""The refusals that a reading option cures. Each caller says how its user gives that option."""

from reldsl.diagnostics import Refusal


class NeedsRename(Refusal):
    """A header is missing, or could mean two things."""


class NeedsSheet(Refusal):
    """It is unclear which sheet of a workbook is meant."""


class NeedsDecimal(Refusal):
    """It is unclear which mark is the decimal one."""
