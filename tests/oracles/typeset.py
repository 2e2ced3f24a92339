"""Reads the formulas that are meant for people, as a reader would: LaTeX, MathML and plain text.

Each reader gives a dictionary from what stands left of an equals sign to a tree, and `value`
works a tree out. Names are spelt in ASCII, as in `lambda_pump`.
"""

import re
from functools import cache
from xml.etree.ElementTree import fromstring

import mpmath as mp
from lark import Lark, Token

from reldsl.output.formulas.names import in_ascii

COMMON = r"""
    ?start: sum
    ?truth: relation | truth OR relation -> logic | truth AND relation -> logic
    ?relation: sum | sum SIGN sum -> compare
    ?product: power | product _TIMES power -> mul | product "/" power -> div
    NUMBER: /\d+(\.\d+)?(e-?\d+)?/
    %ignore " "
"""
LATEX = r"""
    ?sum: term | "-" term -> neg | sum "+" term -> add | sum "-" term -> sub
    ?term: product | RANGE "_{" NAME SIGN sum "}^{" sum "}" term -> typeset_range
    ?power: atom | atom "^{" sum "}" -> pow | atom "!" -> factorial
    ?atom: NUMBER | NAME | "(" truth ")" | "{" sum "}"
        | "(" (sum "@if" truth "@else")+ sum ")" -> cases
        | "\\frac{" sum "}{" sum "}" -> div
        | "\\binom{" sum "}{" sum "}" -> binomial
        | "\\sqrt{" sum "}" -> sqrt
        | NAME "(" sum ("," sum)* ")" -> call
        | "\\begin{cases}" (sum "& if" truth "\\\\")+ sum "& otherwise" "\\end{cases}" -> cases
    RANGE: "\\sum" | "\\prod"
    SIGN: "<" | ">" | "=" | "\\le" | "\\ge" | "\\ne"
    OR: "\\lor"
    AND: "\\land"
    NAME: /[A-Za-z]\w*/
    _TIMES: "\\," | "\\cdot" | "\\times"
"""
TEXT = r"""
    ?sum: product | "-" product -> neg | sum "+" product -> add | sum "-" product -> sub
    ?power: atom | atom "^" atom -> pow
    ?atom: NUMBER | NAME | "(" truth ")"
        | NAME "(" sum ("," sum)* ")" -> call
        | RANGE "(" sum "," NAME "=" sum ".." sum ")" -> range
        | "(" ("if" truth "then" sum "else")+ sum ")" -> choice
    RANGE.2: /(sum|product)(?=\()/
    SIGN: "<=" | ">=" | "==" | "!=" | "<" | ">"
    OR: "or"
    AND: "and"
    NAME: /[A-Za-z]\w*/
    _TIMES: "*"
"""
FUNCTIONS = {"Gamma": mp.gamma, "C": mp.binomial, "max": max}
SIGNS = {"\\le": "<=", "\\ge": ">=", "\\ne": "!=", "=": "=="}


@cache
def parser(grammar):
    return Lark(COMMON + grammar, parser="lalr")


def _from_latex(source):
    source = source.replace(r"\text{ if }", "@if").replace(r"\text{, else }", "@else")
    source = re.sub(r"\\text\{(if|otherwise) ?\}", r"\1 ", source)
    source = re.sub(r"_\{\\text\{(.*?)\}\}", r"_\1", source.replace(r"\_", "_"))
    source = re.sub(r"\\(?:text|mathrm|operatorname)\{(\w+)\}", r"\1", source)
    source = re.sub(r"\\(lambda|mu|eta|beta|pi|Gamma)", r"\1", source)
    source = re.sub(r"\\Big[lr]\[", "(", source).replace(r"\Bigr]", ")").replace(r"\exp", "exp")
    return re.sub(r"\\Big[lr]?|\\left|\\right|\\quad|\{\}", "", source)


def read_latex(fragment):
    found = {}
    for block in re.findall(r"\\begin\{align\*\}(.*?)\\end\{align\*\}", fragment, re.DOTALL):
        for row in re.sub(r" \\\\\n +&\\quad", "", block.strip()).split(" \\\\\n"):
            left, _, right = _from_latex(row).partition("&=")
            if left.strip():
                found[left.strip().removesuffix("(t)")] = parser(LATEX).parse(right)
    return found


def read_text(page):
    """Of the ASCII form, written so wide that each formula has one line."""
    rows = re.findall(r"^ +(\w+)(?:\(t\))? += (.*)$", page.partition("\n  where")[0], re.MULTILINE)
    return {name: parser(TEXT).parse(right) for name, right in rows}


def _latex_of(element):
    parts, text = [_latex_of(child) for child in element], element.text or ""
    match element.tag:
        case "mfrac":
            return f"\\{'binom' if element.attrib else 'frac'}{{{parts[0]}}}{{{parts[1]}}}"
        case "msup" | "msub":
            return f"{parts[0]}^{{{parts[1]}}}" if element.tag == "msup" else "_".join(parts)
        case "msqrt":
            return f"\\sqrt{{{parts[0]}}}"
        case "munderover":
            return f"{parts[0]}_{{{parts[1]}}}^{{{parts[2]}}} "
        case "mspace":
            return "\\,"
        case "mtable":
            return "\\begin{cases}" + "\\\\".join(parts) + "\\end{cases}"
        case "mtr":
            return " & ".join(parts)
        case "mo":
            signs = {"∑": "\\sum", "∏": "\\prod", "≤": "\\le ", "≥": "\\ge ", "≠": "\\ne ", "{": ""}
            signs |= {"·": "\\,", "×": "\\,", "−": "-", "∨": "\\lor ", "∧": "\\land "}
            return (signs | {"[": "(", "]": ")"}).get(text, text)
    return in_ascii(text.replace("−", "-").replace("\xa0", " ")) + "".join(parts)


def read_mathml(fragment):
    found = {}
    for row in fromstring(fragment.replace("<wbr>", "")).findall("div[@class='formula']"):
        written = "".join(map(_latex_of, row.findall("details/math") or row.findall("math")))
        left, _, right = written.replace("}(", "}\\,(").partition("=")
        if right:
            found[left.removesuffix("(t)")] = parser(LATEX).parse(right)
    return found


def value(formulas, name, values):
    """`values` has each symbol of the legend, and t. The other names are among `formulas`."""

    def of(node, bound):
        if isinstance(node, Token):
            if node.type == "NUMBER":
                return mp.mpf(str(node))
            known = {"e": mp.e, "pi": mp.pi, "k_B": mp.mpf("8.617333262e-5")} | bound
            return mp.mpf(str(known[node])) if node in known else of(formulas[node], bound)
        kind, args = node.data, node.children
        if kind in ("range", "typeset_range"):
            sign, body, index, first, last = args if kind == "range" else _reordered(args)
            steps = range(int(of(first, bound)), int(of(last, bound)) + 1)
            terms = [of(body, bound | {index: step}) for step in steps]
            return mp.fsum(terms) if "sum" in sign else mp.fprod(terms)
        if kind in ("cases", "choice"):
            pairs = zip(args[:-1:2], args[1::2], strict=True)
            pairs = [pair[::-1] if kind == "cases" else pair for pair in pairs]
            return of(next((then for truth, then in pairs if of(truth, bound)), args[-1]), bound)
        if kind in ("compare", "logic"):
            left, right = float(of(args[0], bound)), float(of(args[2], bound))
            sign = SIGNS.get(args[1], args[1].removeprefix("\\l"))
            return eval(f"{left} {sign} {right}")
        if kind == "call":
            function = FUNCTIONS.get(args[0]) or getattr(mp, args[0])
            return function(*[of(arg, bound) for arg in args[1:]])
        names = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv", "neg": "fneg"}
        function = getattr(mp, (names | {"pow": "power"}).get(kind, kind))
        return function(*[of(arg, bound) for arg in args])

    with mp.workdps(50):
        return float(of(formulas[name], values))


def _reordered(args):
    sign, index, _, first, last, body = args
    return sign, body, index, first, last
