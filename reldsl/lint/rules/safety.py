"""Warnings that evaluation comes upon, as it works out safety figures."""

from reldsl.lint.rule import rule

_STAGGERED = """
part valve { rate = 2e-6 /h; mdt = 8 h }
system late = proof_tested(valve, every = 1 yr, first = 5 yr)
report risk = pfd(late, over = 10 yr%s)
"""

rule(
    "simplified-equations",
    "IEC 61508's simplified equations, where they give less than the exact value",
    why="""Annex B's equations are meant to err on the safe side, and mostly do. They assume that
    every interval is as long as the next, and that λ·T1 is small. The rule fires where they are
    more than 0.05% below the exact value, or where they give a probability over 1.""",
    bad=_STAGGERED % ', method = "iec61508"',
    good=_STAGGERED % "",
)

_CONTROLLER = """
part mcu {
  rate = 100 FIT
  mode wrong { share = 100%%; effect = "dangerous"; coverage = 90%%%s }
}
report metric = pmhf(mcu, 100000 h) in FIT
"""

rule(
    "pmhf-omits-latent",
    "A PMHF whose dual-point term is 0 because nothing is detected",
    why="""The product form multiplies the latent rate by the detected one. With no latent coverage
    at all, the worst case, that term vanishes, and the PMHF looks as good as with perfect
    coverage.""",
    bad=_CONTROLLER % "",
    good=_CONTROLLER % "; latent_coverage = 60%",
)

_SHEET = "Component,FIT,Rate from,Failure mode,Share,Effect\nrelay,50,relay,any,100%,dangerous\n"

rule(
    "frozen-rates",
    "A worksheet whose rates came from an item that the model does not have",
    why="""`reldsl fmeda` names under `Rate from` the item that it took the rates from, and `fmeda`
    reads them from that item again. If the item is renamed, the sheet's own numbers are all that
    is left. They no longer follow a change of temperature or of the parts list.""",
    bad='system unit = fmeda("sheet.csv")',
    good='part relay { rate = 50 FIT }\nsystem unit = fmeda("sheet.csv")',
    files={"sheet.csv": _SHEET},
)

_AGEING = 'part relay {\n  rate = 50 FIT%s\n}\nsystem unit = fmeda("sheet.csv")'

rule(
    "useful-life",
    "A worksheet that leaves out the wear-out of its parts",
    why="""An FMEDA divides constant rates, so it takes only those of a part that also wears out,
    such as an electrolytic capacitor. Its figures hold only while that wear-out has not set in.""",
    bad=_AGEING % "\n  mechanism contacts { life = weibull(3, 50000 h) }",
    good=_AGEING % "",
    files={"sheet.csv": _SHEET},
)
