"""The errors. Earlier stages report them, and they cannot be silenced."""

from functools import partial

from reldsl.lint.rule import rule

_error = partial(rule, severity="error")
_FAN = "part fan { rate = 900 FIT }\n"
_BOARD = 'part chip { rate = 10 FIT }\nsystem board = bom("board.csv", rules = [%s])'

_error(
    "syntax",
    "Text that is not the language",
    why="""The declaration is passed over, and the rest of the file is still checked. A call with
    too many arguments, or a table row of the wrong width, is reported as this too.""",
    bad="part fan { rate = 1,5 FPMH }",
    good="part fan { rate = 1.5 FPMH }",
)
_error(
    "unknown-name",
    "A name, unit, field or module that does not exist",
    why="Case matters in names. A name straight after a number is read as a unit.",
    bad=_FAN + "system cooling = parallel(2 fan)",
    good=_FAN + "system cooling = parallel(2 * fan)",
)
_error(
    "duplicate-name",
    "A name that is declared or given twice",
    why="""Declarations stand in any order, so the later one cannot win. `rate` with `mtbf`, and
    `mdt` with `mttr`, are the same field twice. `t` is taken by time.""",
    bad=_FAN + "part fan { rate = 700 FIT }",
    good=_FAN + "part quiet_fan { rate = 700 FIT }",
)
_error(
    "unit-mismatch",
    "A value of the wrong dimension or type",
    why="A bare number is never a rate or a time, since 5 could mean FIT, FPMH or per year.",
    bad="part fan { rate = 50000 h }",
    good="part fan { mtbf = 50000 h }",
)
_error(
    "ambiguous-unit",
    "A `/name` after a number that could be a unit or a division",
    why="""`12 /V` is twelve per volt. Where a param or field is called `V`, it could as well be
    twelve divided by that, and both readings have the same dimension.""",
    bad="param V = 1.3 V\nreport factor = exp(12 /V * V)",
    good="param vdd = 1.3 V\nreport factor = exp(12 /V * vdd)",
)
_error(
    "temperature-sum",
    "The sum of two temperatures",
    why="`10 degC` is 283.15 K, so adding it as a rise would be 273 K too much.",
    bad="report junction = 55 degC + 10 degC in degC",
    good="report junction = 55 degC + 10 K in degC",
)
_error(
    "out-of-range",
    "A value that cannot be, or that a table does not cover",
    why="""This covers negative rates, probabilities above 1, more failures than units, a key that
    a table lacks, division by zero and the logarithm of a negative number. No result is NaN.""",
    bad="part valve { probability = 5 }",
    good="part valve { probability = 5% }",
)
_error(
    "no-failure-model",
    "A part or mechanism that does not say how it fails",
    why="It would count as perfect. For a part that truly cannot fail, write `rate = 0 FIT`.",
    bad="part fan { rtae = 900 FIT }",
    good=_FAN,
)
_error(
    "missing-value",
    "A number is needed, but something has no value",
    why="""A param with no value is fine in a formula, and a field with none in a part that others
    are made from. A number needs them all, and the error names those that are missing.""",
    bad="param lam: rate\npart fan { rate = lam }\nreport life = mtbf(fan)",
    good="param lam = 900 FIT\npart fan { rate = lam }\nreport life = mtbf(fan)",
)
_error(
    "cycle",
    "A definition that depends on itself",
    why="No declaration, function or import may lead back to itself, so every model ends.",
    bad=_FAN + "system cooling = parallel(fan, 2 * cooling)",
    good=_FAN + "system cooling = parallel(2 * fan)",
)
_error(
    "repeated-item",
    "One item listed twice in a structure",
    why="A name is one physical item, so listing it twice gives no redundancy. `n * x` copies it.",
    bad=_FAN + "system cooling = parallel(fan, fan)",
    good=_FAN + "system cooling = parallel(2 * fan)",
)
_error(
    "bad-chain",
    "A `markov` block whose states do not fit together",
    why="""A chain needs a start and a down state, and must be able to reach each of its states.
    One that is never reached, or never left, is most often misspelt.""",
    bad="markov fan { start = turning; down = [stuck]; stuck -> turning: 0.1 /h }",
    good="markov fan { start = turning; down = [stuck]; turning -> stuck: 900 FIT }",
)
_error(
    "bom-unmatched",
    "A row of a parts list that has no rate and matches no rule",
    why="Leaving it out in silence would flatter the board. Leave a row out with `skip`.",
    bad=_BOARD % '("U*", chip)',
    good=_BOARD % '("U*", chip), ("TP*", skip)',
    files={"board.csv": "Designator,Value\nU1,MCU\nTP1,test point\n"},
)
_error(
    "requirement-failed",
    "A `require` that does not hold",
    why="`check` and `eval` exit with status 1, and show both sides.",
    bad=_FAN + "require mtbf(fan) >= 200 yr",
    good=_FAN + "require mtbf(fan) >= 100 yr",
)
_error(
    "too-large",
    "A model or a number that passes one of the stated limits",
    why="""The limits lie well above real use, and keep a slip from taking all the time or memory
    there is. The message names the limit, and how to raise it.""",
    bad="report big = 9^9^9",
    good="report big = 9^9",
)
_error(
    "no-answer",
    "A question that has no answer",
    why="""There is no constant rate for a redundant system, no point estimate without a failure,
    and no root where two curves do not cross. The help says what to ask instead.""",
    bad=_FAN + "report pair = rate(parallel(2 * fan))",
    good=_FAN + "report pair = average_rate(parallel(2 * fan), 5 yr)",
)
_error(
    "unsupported",
    "A combination that reldsl cannot work out exactly",
    why="It is refused by name, where an assumption made in silence would give a wrong number.",
    bad=_FAN + "system cooling = series(fan, duty_cycle(fan, 50%))",
    good=_FAN + "system cooling = series(fan, duty_cycle(1 * fan, 50%))",
)
_error(
    "unreadable-file",
    "A file that is missing, or is not of the kind that is needed",
    why="""An import reads only `.rel` files, and `bom` only parts lists. Both find them from the
    folder of the model that names them.""",
    bad='import "parts.rel"\nsystem cooling = parallel(2 * fan)',
    good='import "fans.rel"\nsystem cooling = parallel(2 * fan)',
    files={"fans.rel": _FAN},
)
