import csv
import hashlib
import io
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

import reldsl
from reldsl.output.formulas.mathml import MathML
from reldsl.output.formulas.mathml_breaks import pieces
from tests.browser import BLEMISHES, CHROMIUM, chromium
from tests.commands import model, run
from tests.oracles.formulas import sheet_of

MODELS = Path(__file__).parents[2] / "models"
HOSTILE = "<img src=x onerror=alert(1)> $x^2$ a|b _c_ *d* [e](f) `g` &amp;"
ODD = f"""\
# 1. {HOSTILE}

param lam: rate
part psu {{ rate = 900 FIT; description = "{HOSTILE}"; source = "=cmd|' /C calc'!A0" }}
part {"very_" * 20}long {{ rate = 50 FIT }}
part free {{ rate = lam }}
part coin {{ probability = 1% }}
part perfect {{ rate = 0 FIT }}
system unit = series(psu, {"very_" * 20}long)
system waits = parallel(2 * free)
system tree = parallel(2 * coin)
system never = series(perfect)
campaign rig {{ test one {{ units = 10; duration = 9 h; failed_at = [2 h, 5 h, 8 h] }} }}
require mtbf(unit) >= 1000 yr
require unreliability(tree, 1 h) < 1%
"""


def written(folder, text, name="m.rel"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM or os.name != "posix":
        pytest.skip("needs Chromium on the PATH, on a POSIX system")
    with chromium() as opened:
        yield opened


def opened(browser, file, page):
    """Opens the model's report, which must ask for nothing, log nothing and clip nothing."""
    outcome = run("report", file, "-o", page)
    browser.open(page)
    assert [sent["request"]["url"] for sent in browser.heard("Network.requestWillBeSent")] == [
        page.as_uri()
    ]
    assert not browser.heard(
        "Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown"
    )
    assert browser.evaluate(BLEMISHES) == []
    return outcome


def found(browser, selector, what="e.textContent"):
    return browser.evaluate(f"[...document.querySelectorAll('{selector}')].map(e => {what})")


def test_a_browser_shows_the_verdict_figures_formulas_and_pictures(browser, tmp_path):
    assert opened(browser, MODELS / "unit_and_pair.rel", tmp_path / "r.html").status == 0
    assert found(browser, "main p")[0] == "The model states no requirement."
    # MTBF = 2/(3λ) and R = 2·exp(−2λt) − exp(−3λt), at λ = 1e-5 /h.
    reliability = 2 * math.exp(-2 * 0.0876) - math.exp(-3 * 0.0876)
    assert {"66,667 h", f"{reliability:.5f}"} <= set(found(browser, ".figures b"))
    tall = "[e.textContent, e.children[0].getBoundingClientRect().bottom <= "
    tall += "e.children[1].getBoundingClientRect().top]"
    assert ["23lam", True] in found(browser, "mfrac", tall)
    sizes = found(browser, "figure svg", "e.getBoundingClientRect().width")
    assert len(sizes) == 4
    assert min(sizes) > 200
    ids = found(browser, "[id]", "e.id")
    assert len(ids) == len(set(ids))


def test_long_formulas_and_a_full_diagram_fit_the_page(browser, tmp_path):
    opened(browser, MODELS / "pump_station.rel", tmp_path / "r.html")
    assert found(browser, ".verdict.good") == ["The requirement holds."]
    assert found(browser, ".formula")[0].startswith("R(t)=RsupplyRpumpingRcontrol")
    assert found(browser, ".formula details") == []
    assert browser.evaluate(BLEMISHES) == []
    assert browser.call("Page.printToPDF")["data"].startswith("JVBER")  # %PDF


def test_awkward_systems_and_hostile_text(browser, tmp_path):
    assert opened(browser, written(tmp_path, ODD), tmp_path / "r.html").status == 1
    assert found(browser, ".verdict.bad") == ["1 of 2 requirements fails."]
    assert found(browser, ".badge") == ["FAILS", "holds"]
    assert found(browser, "img, script") == []
    assert HOSTILE in found(browser, "td small")
    assert {"infinite", "0.0001"} <= set(found(browser, ".figures b"))
    assert any("lam has no value" in note for note in found(browser, ".note.doubt"))
    assert "Weibull plot of rig" in found(browser, "svg text")


def test_the_search_for_blemishes_finds_them(browser, tmp_path):
    words = '<text y="20">one</text><text y="22">two</text><text x="90" y="50">three</text>'
    browser.open(written(tmp_path, f'<svg width="100" height="90">{words}</svg>', "p.html"))
    assert browser.evaluate(BLEMISHES) == ["two | one", "cut: three"]


def test_the_same_input_gives_the_same_bytes_wherever_it_lies(tmp_path):
    for name in ("parts_list_board.rel", "parts_list_board.csv"):
        shutil.copy(MODELS / name, tmp_path)
    hot = "--set", "ambient=200 degC"
    run("report", MODELS / "parts_list_board.rel", *hot, "-o", tmp_path / "a.html")
    command = [
        sys.executable,
        "-m",
        "reldsl",
        "report",
        "parts_list_board.rel",
        *hot,
        "-o",
        "b.html",
    ]
    subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert page == (tmp_path / "b.html").read_text(encoding="utf-8")
    assert "outside-handbook" in page
    assert str(Path(reldsl.__file__).parent) not in page
    assert "ambient=200 degC" in page


def test_the_hash_covers_every_input(tmp_path):
    (tmp_path / "lib").mkdir()
    names = ["m.rel", "list.csv", "lib/a.rel"]
    main = 'import "lib/a.rel"\nsystem s = bom("list.csv", rules = [("R*", a)])\n'
    for name, text in zip(names, [main, "Ref\nR1\n", "part a { rate = 1 FIT }\n"], strict=True):
        written(tmp_path, text, name)
    outcome = run("report", tmp_path / "m.rel", "-o", tmp_path / "r.csv", "--format", "json")
    listing = "".join(
        f"{hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()}  {name}\n"
        for name in ["m.rel", "lib/a.rel", "list.csv"]
    )
    digest = hashlib.sha256(listing.encode()).hexdigest()
    assert outcome.json["report"]["sha256"] == digest
    text = run("report", tmp_path / "m.rel").out
    assert digest in text
    assert f"reldsl {reldsl.__version__}" in text


@pytest.mark.parametrize(
    ("requirements", "verdict", "status"),
    [
        (["rate(a) < 2 FIT"] * 3, "All 3 requirements hold.", 0),
        (["rate(a) < 2 FIT", "rate(a) < 1 FIT", "1 > 2"], "2 of 3 requirements fail.", 1),
        (["rate(a) < 2 FIT", "lam < 1 FIT"], "1 of 2 requirements could not be judged.", 1),
        (["rate(a) < 2 FIT\nreport x = 1 / 0"], "The model has 1 error", 1),
        (["mtbf(standby(w, a, dormant = 1e-14)) >= 1e9 h + mtbf(w)"], "too close to call", None),
    ],
)
def test_the_verdict_comes_first_and_never_flatters(tmp_path, requirements, verdict, status):
    text = "param lam: rate\npart a { rate = 1 FIT }\npart w { life = weibull(2, 1e9 h) }\n"
    text += "system s = series(a)\n" + "".join(f"require {one}\n" for one in requirements)
    outcome = run("report", written(tmp_path, text))
    assert verdict in outcome.out.split("\n\n")[2]
    assert status in (None, outcome.status)


def test_markdown_keeps_text_as_text_and_links_its_pictures(tmp_path):
    out = tmp_path / "my report.md"
    run("report", written(tmp_path, ODD), "tree", "unit", "-o", out)
    page = MarkdownIt("commonmark").enable("table").render(out.read_text(encoding="utf-8"))
    root = ElementTree.fromstring(f"<body>{page.replace('<br>', '<br/>')}</body>")
    assert f"1. {HOSTILE}" in [paragraph.text for paragraph in root.iter("p")]
    assert HOSTILE in [line.tail for line in root.iter("br")]
    assert not [tag for tag in ("a", "em", "ol") if list(root.iter(tag))]
    sources = [image.get("src").replace("%20", " ") for image in root.iter("img")]
    assert sorted(tmp_path / source for source in sources) == sorted(tmp_path.glob("*/*.svg"))
    assert "my report-pictures/2-diagram.svg" in sources


def test_the_parts_table_has_each_row_of_a_list_with_its_own_share():
    text = run("report", MODELS / "parts_list_board.rel", "--format", "csv").out
    rows = list(csv.DictReader(io.StringIO(text)))
    whole = sum(float(row["rate in all [FIT]"]) for row in rows)
    assert whole == pytest.approx(
        1e9 * reldsl.load(MODELS / "parts_list_board.rel")["board"].rate()
    )
    for row in rows:
        assert float(row["share"]) == pytest.approx(float(row["rate in all [FIT]"]) / whole)
        assert not os.path.isabs(row["file"])
    (worst,) = [row for row in rows if row["designators"] == "C9 C10"]
    assert (worst["count"], worst["source"]) == ("2", "MIL-HDBK-217F 10.1")


def test_the_parts_table_disarms_formulas(tmp_path):
    text = run("report", written(tmp_path, ODD), "unit", "--format", "csv").out
    row = next(csv.DictReader(io.StringIO(text)))
    assert (row["source"], row["description"]) == ("'=cmd|' /C calc'!A0", HOSTILE)


def test_a_report_never_replaces_an_input(tmp_path):
    for name in ("parts_list_board.rel", "parts_list_board.csv"):
        shutil.copy(MODELS / name, tmp_path)
    for name in ("parts_list_board.rel", "parts_list_board.csv"):
        assert run("report", tmp_path / "parts_list_board.rel", "-o", tmp_path / name).status == 2
        assert (tmp_path / name).read_bytes() == (MODELS / name).read_bytes()


def as_python(element):
    """MathML as a reader takes it: what stands side by side is multiplied."""
    inner = [as_python(child) for child in element]
    if element.tag in ("mfrac", "msup"):
        # A power of a lone closing bracket is that of all since the opening one.
        first = inner[0] if inner[0] == ")" else f"({inner[0]})"
        return f"({first}/({inner[1]}))" if element.tag == "mfrac" else f"{first}**({inner[1]})"
    if element.tag == "msub":
        return "_".join(inner)
    text = " ".join(inner) + (element.text or "")
    return text.translate(str.maketrans("−·[]", "-*()"))


@pytest.mark.parametrize("quantity", ["reliability", "hazard"])
@pytest.mark.parametrize(
    "structure",
    [
        "parallel(series(p0, p1), series(parallel(p2, p3), parallel(p4, p5), parallel(p6, p7)))",
        "parallel(3 * series(parallel(p0, p1), parallel(p2, p3), parallel(p4, p5, p6, p7)))",
        "parallel(2 * series(p0, p1, p2, p3, p4, p5, p6, p7))",
    ],
)
def test_a_formula_that_is_cut_into_lines_keeps_its_value(structure, quantity):
    name = "ofquitealongname{}".format
    text = "".join(f"part {name(i)} {{ rate = {10 + i} FPMH }}\n" for i in range(8))
    item = model(text + "system s = " + re.sub(r"p(\d)", lambda p: name(p[1]), structure))["s"]
    sheet = sheet_of("s", item._life)
    cut = pieces(MathML(sheet.legend)(sheet.formulas.formula(quantity).expr))
    code = as_python(ElementTree.fromstring(f"<mrow>{''.join(cut)}</mrow>"))
    code = re.sub(r"(?<=[\w)])\s+(?=[\w(])", "*", code).replace("exp*", "exp")
    values = {f"λ_{name(i)}": (10 + i) * 1e-6 for i in range(8)}
    value = eval(code, {**values, "t": 2e4, "e": math.e, "exp": math.exp})
    assert value == pytest.approx(getattr(item, quantity)(2e4), rel=1e-9)
    assert len(cut) > 1


def test_a_name_in_a_remark_on_a_formula_is_set_as_code(tmp_path):
    path = tmp_path / "fan.rel"
    path.write_text("part fan { life = weibull(2, 5 kh); mdt = 8 h }")
    assert "the failure rate of <code>fan</code>" in run("report", path, "--format", "html").out


def test_imported_params_are_listed_and_a_part_counts_once(tmp_path):
    (tmp_path / "lib.rel").write_text(
        "param temp = 45 degC\npart a { rate = 1 FIT * temp / 300 K }"
    )
    (tmp_path / "m.rel").write_text(
        'import "lib.rel" as lib\npart b { rate = 1 FIT; source = "sheet" }\n'
        "system s = series(lib.a, b)\nsystem hot = s at (lib.temp = 70 degC)\n"
    )
    run("report", tmp_path / "m.rel", "-o", tmp_path / "r.md")
    text = (tmp_path / "r.md").read_text(encoding="utf-8")
    assert re.search(r"`lib\.temp` *\| *45 ", text)
    assert "1 of the 2 kinds of part" in text
