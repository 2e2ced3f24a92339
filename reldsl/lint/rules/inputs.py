"""Warnings that evaluation comes upon, as it reads handbooks and parts lists."""

from reldsl.lint.rule import rule

_RESISTOR = "part resistor { rate = 10 FIT }\n"


def _board(file: str) -> str:
    return f'{_RESISTOR}system board = bom("{file}", rules = [("R*", resistor)])'


rule(
    "outside-handbook",
    "An input beyond the range that a handbook model covers",
    why="""The equation still gives a number, but no data stand behind it. The input is never
    clamped: the result is the extrapolation, and the warning says so.""",
    bad="""
    import std.mil217f as mil
    part film = mil.resistor(ambient = -40 degC)
    """,
    good="""
    import std.mil217f as mil
    part film = mil.resistor(ambient = 40 degC)
    """,
)

rule(
    "beyond-handbook",
    "A modern part that is counted in the nearest band of a handbook",
    why="""MIL-HDBK-217F ends at 32 bits, 60,000 gates and one megabit, on the processes of 1995.
    Its nearest band gives a figure to start from, which may be far from the truth either way.
    Replace it with the maker's figure, in a catalogue file or as the part's own `rate`.""",
    bad="""
    import std.mil217f as mil
    part dram = mil.memory(kind = "DRAM", bits = 2^30, pins = 96, nearest_band = true)
    """,
    good="""
    part dram { rate = 12 FIT; source = "the maker's reliability report" }
    """,
)

rule(
    "bom-quantity",
    "A row of a parts list whose quantity is not the number of its designators",
    why="""One of the two is out of date. Each designator is a place on the board, so the
    designators are what is counted. The rule also covers a designator that is listed twice, a row
    with nothing to count, and rates that look as if they were multiplied by the quantity.""",
    bad=_board("stale.csv"),
    good=_board("board.csv"),
    files={
        "stale.csv": "Designator,Quantity\nR1-R3,2\n",
        "board.csv": "Designator,Quantity\nR1-R3,3\n",
    },
)

rule(
    "bom-unfitted",
    "A row of a parts list whose value looks as if the part is not fitted",
    why="""`NC`, `NA` or `DNP` in a value usually marks an empty place, but NC is also a normally
    closed switch. The part is counted until you say which it is: with `unfitted = "skip"` or
    `"count"`, a rule for that value, or a do-not-fit column.""",
    bad=_board("board.csv"),
    good=_RESISTOR
    + 'system board = bom("board.csv", rules = [("Value", "NC", skip), ("R*", resistor)])',
    files={"board.csv": "Designator,Value\nR1,10k\nR2,NC\n"},
)

rule(
    "requirement-uncertain",
    "A requirement whose two sides lie within the error of the method",
    why="""The verdict could go either way. A simulated figure is in doubt within two standard
    errors of its bound, and a quadrature within one part in 10⁹.""",
    bad="""
    part unit { rate = 1e-3 /h }
    require mtbf(parallel(2 * unit, correlation = 0.4)) >= 1097 h
    """,
    good="""
    part unit { rate = 1e-3 /h }
    require mtbf(parallel(2 * unit, correlation = 0.4)) >= 1000 h
    """,
)
