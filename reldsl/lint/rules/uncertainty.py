"""The warning that `percentile` and `expected` give."""

from reldsl.lint.rule import rule

rule(
    "no-uncertainty",
    "A percentile or mean of a figure that rests on no uncertain input",
    why="""The result is the ordinary figure, with no margin in it, but its name says that the doubt
    about the inputs has been allowed for.""",
    bad="""
    part pump { rate = 900 FIT }
    report low = percentile(mtbf(pump), 5%)
    """,
    good="""
    part pump { rate = uncertain(900 FIT, 3) }
    report low = percentile(mtbf(pump), 5%)
    """,
)
