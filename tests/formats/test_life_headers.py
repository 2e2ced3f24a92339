"""Life data whose headers or other columns change what the times mean."""

import re

import pytest

from reldsl.diagnostics import Refusal
from reldsl.formats.life_data.column import Account, read_times
from tests.commands import run


def one(header, unit=None):
    (time,) = read_times(f'"{header}",State\n1,F\n'.encode(), "a.csv", header, unit=unit)
    return time


@pytest.mark.parametrize(
    ("header", "unit", "hours"),
    [
        ("Thousands of hours", None, 1000),
        ("Thousands of hours", "h", 1000),
        ("Thousands of hours", "kh", 1000),
        ("THOUSAND HOURS", None, 1000),
        ("Life (1000s of Hours)", None, 1000),
        ("Life (1000s of Hours)", "h", 1000),
        ("Life (1,000's of hrs)", "1000 h", 1000),
        ("Life in hundreds of hours", None, 100),
        ("Tens of thousands of hours", None, 10**4),
        ("Hours (thousands)", None, 1000),
        ("Hours in thousands", None, 1000),
        ("Hours ('000)", None, 1000),
        ("Hours (000s)", None, 1000),
        ("Age (hours, millions)", None, 10**6),
        ("Life (thousands)", "h", 1000),
        ("Life (thousands)", "kh", 1000),
        ("Life (10^3 h)", None, 1000),
        ("Life (x1000 h)", None, 1000),
        ("Life (100s of days)", None, 2400),
        ("Hours x 100", "0.01 h", pytest.approx(0.01)),
        ("Age (months)", "730 h", 730),
        ("Failed in the 1000 h test (h)", None, 1),
        ("Time at 100 C", "h", 1),
        ("T100 (h)", None, 1),
        ("Time (1000 s)", None, pytest.approx(1000 / 3600)),
    ],
)
def test_a_scale_is_applied(header, unit, hours):
    assert one(header, unit) == hours


@pytest.mark.parametrize("unit", [None, "h"])
@pytest.mark.parametrize(
    "header",
    ["Hours x 1000",
     "Hours (x10^3)", "Hours/1000", "Hours (×10³)", "K hours", "Kilo-hours", "Life 1000 h",
     "Tsd. Stunden",
     "Hours (1000)", "Hours (k)", "Age in months", "Age (mo)", "life_1000_h", "Life x1000 (h)"],
)  # fmt: skip
def test_a_scale_in_doubt_is_refused_and_no_help_says_plain_hours(header, unit):
    with pytest.raises(Refusal) as caught:
        one(header, unit)
    assert 'unit = "h"' not in caught.value.help


@pytest.mark.parametrize(
    ("header", "hours"),
    [("Life (thousands)", 1000), ("Age (months)", 730), ("Age (10s of months)", 7300), ("Age", 1)],
)
def test_taking_the_help_gives_what_was_meant(header, hours):
    with pytest.raises(Refusal) as caught:
        one(header)
    assert one(header, re.search('unit = "(.*?)"', caught.value.help)[1]) == hours


COUNTS = ("Number in Group", "Weight", "pcs", "Anzahl", "Sample Size")


@pytest.mark.parametrize(
    ("header", "cells", "count", "entry"),
    [
        *((name, "1 2 1 600", True, False) for name in COUNTS),
        ("pcs", "1 2 3 4", True, False),
        ("Stück", "1 2 3 4", True, True),
        ("entry", "34 2 0 4", False, True),
        ("kV", "26 26 28 28", False, False),
        ("celsius", "10 40 60 80", False, False),
        ("Entry (h)", "0 0 300 450", False, True),
        ("Installed at", "0 10.5 300 0", False, True),
        ("Start (days)", "0 1 2 20", False, True),
        ("Start (days)", "0 1 2 21", False, False),
        ("Unit", "4 2 7 1", False, False),
        ("Serial no.", "5001 5007 7001 9000", False, False),
        ("Oven (degC)", "85 85 125 125", False, False),
        ("Temperature", "85 85 125 125", False, False),
        ("Censored", "0 0 0 1", False, False),
        ("Each", "1 1 1 1", False, False),
        ("Note", "a b 3 c", False, False),
    ],
)  # fmt: skip
def test_columns_that_may_matter(header, cells, count, entry):
    rows = [
        f"{time},{cell}" for time, cell in zip((100, 250, 400, 500), cells.split(), strict=True)
    ]
    text = "\n".join([f"Time (h),{header}", *rows])
    read_times(text.encode(), "a.csv", "Time", account=(left := Account()))
    found = [(column.may_be_count, column.may_be_entry) for column in left.unread]
    assert found == [(count, entry)] * (count or entry)


def rules(folder, data, text):
    (folder / "a.csv").write_text(data)
    (folder / "m.rel").write_text(text)
    return [
        one["rule"] for one in run("eval", folder / "m.rel", "--format", "json").json["diagnostics"]
    ]


def test_a_column_that_another_call_reads_is_not_unread(tmp_path):
    test = 'test x { failed_at = column("a.csv", "F"); survived_to = column("a.csv", "S") }'
    text = f"campaign c {{ {test} }}"
    assert rules(tmp_path, "F (h),S (h)\n50,900\n70,900\n", text) == []
    assert rules(tmp_path, "F (h),S (h),pcs\n50,900,3\n70,900,3\n", text) == ["unread-column"]


MODES = "Age (h),Mode\n50,A\n120,A\n300,B\n380,B\n500,none\n"
AGES = 'fn ages(m: text) = column("a.csv", "Age", where = ("Mode", m))\n'
ONLY_B = 'test b { failed_at = ages("B") }'
A, B = (f'test {m.lower()} {{ failed_at = ages("{m}"); survived_to = ages("none") }}' for m in "AB")


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        (f"campaign x {{ {A} }}\ncampaign y {{ {B} }}", 2),
        (f"campaign x {{ {A}; {B} }}\nreport r = fit_weibull(x.a).shape", 2),
        (
            f"campaign x {{ {A}; {ONLY_B} }}\nreport r = fit_weibull(x).shape",
            0,
        ),
    ],
)
def test_rows_are_accounted_for_in_each_fit(tmp_path, text, warnings):
    assert rules(tmp_path, MODES, AGES + text).count("unread-rows") == warnings


@pytest.mark.parametrize(
    ("header", "fit"),
    [
        ("MTBF (1000s of hours)", 5e5),
        ("MTBF Millions of hours", 500),
        ("FIT (thousands)", None),
        ("MTBF K hours", None),
    ],
)
def test_the_help_for_a_parts_list_keeps_the_scale(tmp_path, header, fit):
    (tmp_path / "a.csv").write_text(f"Designator,{header}\nR1,2\n")
    (path := tmp_path / "m.rel").write_text('report r = rate(bom("a.csv")) in FIT')
    [found] = run("eval", path, "--format", "json").json["diagnostics"]
    cure = re.search("`(rename = .*?)`", found["help"])[1]
    path.write_text(f'report r = rate(bom("a.csv", {cure})) in FIT')
    outcome = run("eval", path, "--format", "json")
    if fit is None:
        assert outcome.status == 1
    else:
        assert outcome.json["reports"]["r"]["value"] == pytest.approx(fit)


def test_a_count_that_one_fit_reads_is_still_unread_in_another(tmp_path):
    text = "".join(
        f'campaign {name} {{ test x {{ data = life_data("a.csv", "Age"{more}) }} }}\n'
        for name, more in (("c", ', count = "pcs"'), ("d", ""))
    )
    assert rules(tmp_path, "Age (h),pcs\n50,3\n70,3\n", text) == ["unread-column"]
