import json
import re
from xml.etree import ElementTree

import pytest

from tests.commands import run

SMELLY = "part fan { rate = 900 FIT; mtd = 8 h }\n"
FAILING = """part fan { rate = 1 FPMH }
require mtbf(fan) >= 100 yr
require mtbf(fan) >= 200 yr
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")

    return write


def rules(*arguments):
    return [one["rule"] for one in run("check", "--format", "json", *arguments).json["diagnostics"]]


def test_a_warning_fails_only_with_strict(write):
    write("a.rel", SMELLY)
    assert run("check", "a.rel").status == 0
    assert run("check", "a.rel", "--strict").status == 1
    assert run("check").out.endswith("Checked 1 file: 1 warning.\n")


def test_select_extend_and_ignore(write):
    write("a.rel", SMELLY)
    assert rules("--select", "missing-source") == ["missing-source"]
    assert rules("--extend-select", "missing-source") == ["missing-source", "unused"]
    assert rules("--select", "all", "--ignore", "unused,missing-source") == []
    assert run("check", "--ignore", "unsued").status == 2
    assert run("check", "--ignore", "syntax").status == 2


@pytest.mark.parametrize(
    ("name", "head"), [("reldsl.toml", ""), ("pyproject.toml", "[tool.reldsl]\n")]
)
def test_settings_come_from_a_folder_above(write, name, head):
    write("models/a.rel", SMELLY)
    write("models/old/b.rel", "part broken {")
    settings = 'extend-select = ["missing-source"]\nignore = ["unused"]\nexclude = ["old"]\n'
    write(name, head + settings + "strict = true\n")
    assert rules("models") == ["missing-source"]
    assert run("check", "models").status == 1
    assert "unused" not in run("eval", "models/a.rel").err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("stirct = true", "did you mean `strict`"),
        ('strict = "yes"', "strict = true"),
        ('ignore = ["unsued"]', "did you mean `unused`"),
        ("ignore = [", "not TOML"),
    ],
)
def test_bad_settings_are_placed(write, text, said):
    write("a.rel", SMELLY)
    write("reldsl.toml", text)
    outcome = run("check")
    assert outcome.status == 2
    assert said in outcome.err
    assert "reldsl.toml:1:" in outcome.err


def test_a_name_that_another_file_uses_is_not_unused(write):
    write("lib.rel", "part a { rate = 1 FIT }\npart b { rate = 1 FIT }\nsystem s = series(a)\n")
    write("top.rel", 'import "lib.rel"\nsystem top = series(s, b)\n')
    assert rules("lib.rel") == ["unused"]
    assert rules(".") == []


def test_a_fault_in_an_import_is_told_once(write):
    write("lib.rel", "part a { rate = 1 }\n")
    write("top.rel", 'import "lib.rel"\nsystem top = series(a)\n')
    assert rules(".") == ["unit-mismatch"]


def test_missing_files_and_empty_folders_are_wrong_usage(write):
    write("empty/notes.txt", "")
    assert run("check", "empty").status == 2
    assert run("check", "none.rel").status == 2
    assert rules("none.rel") == ["unreadable-file"]


def test_set_applies_to_requirements(write):
    write("a.rel", "param lam = 1 FIT\npart p { rate = lam }\nrequire rate(p) < 5 FIT\n")
    assert rules("--set", "lam=6 FIT") == ["requirement-failed"]


def test_github_annotations(write):
    write("a, b.rel", "part p { probability = 5 }\n")
    (line,) = run("check", "--format", "github").out.splitlines()
    assert re.fullmatch(
        r"::error file=a%2C b\.rel,line=1,[^:]*col=24,[^:]*::.*%0Ahelp: .*5%25`", line
    )


def test_sarif_has_what_the_specification_requires(write):
    write("my models/a.rel", SMELLY + "part fan { rate = 1 FIT }\n")
    write("b.rel", SMELLY)
    log = json.loads(run("check", "--format", "sarif").out)
    assert log["version"] == "2.1.0"
    (only,) = log["runs"]
    declared = only["tool"]["driver"]["rules"]
    assert only["tool"]["driver"]["name"] == "reldsl"
    assert [one["level"] for one in only["results"]] == ["warning", "error"]
    for result in only["results"]:
        assert declared[result["ruleIndex"]]["id"] == result["ruleId"]
        assert result["message"]["text"]
    place = only["results"][1]["locations"][0]["physicalLocation"]
    assert place["artifactLocation"]["uri"] == "my%20models/a.rel"
    assert place["region"] == {"startLine": 2, "startColumn": 6, "endLine": 2, "endColumn": 9}
    assert only["results"][1]["relatedLocations"][0]["physicalLocation"]["region"]["startLine"] == 1


def test_junit_has_a_case_for_each_requirement(write):
    write("a.rel", FAILING)
    write("b.rel", "part p { rate = 5 }")
    outcome = run("check", "--format", "junit")
    root = ElementTree.fromstring(outcome.out)
    assert outcome.status == 1
    assert (root.get("tests"), root.get("failures"), root.get("errors")) == ("4", "1", "1")
    (failed,) = root.findall(".//testcase[failure]")
    assert failed.get("name") == "mtbf(fan) >= 200 yr"
    assert failed[0].get("message") == "114.16 yr against 200 yr"


def test_a_mistyped_field_is_found_in_the_imported_parts_that_are_used(write):
    write(
        "lib.rel",
        "part fan { rate = 900 FIT; lief = weibull(3, 2e4 h); mass = 3 }\n"
        "part idle { rate = 1 FIT; mtd = 1 h }\n",
    )
    write("a.rel", 'import "lib.rel"\nsystem s = series(fan)\n')
    (one,) = run("check", "a.rel", "--format", "json").json["diagnostics"]
    assert (one["file"], one["line"], one["help"]) == ("lib.rel", 1, "did you mean `life`?")


def test_a_warning_is_told_once_whatever_the_importer_calls_the_part(write):
    write("lib.rel", "part psu { rate = 5 /h }\n")
    write("a.rel", 'import "lib.rel" as c\nsystem s = series(c.psu)\n')
    assert rules() == ["implausible-value"]


def test_imports_with_arguments_each_keep_their_own_fault(write):
    write("lib.rel", "param lam = 1 FIT\npart psu { rate = lam }\n")
    for name, rate in (("a", 5), ("b", 7)):
        write(
            f"{name}.rel", f'import "lib.rel"(lam = -{rate} FIT) as c\nsystem s = series(c.psu)\n'
        )
    assert rules() == ["out-of-range"] * 2


def test_a_requirement_that_cannot_be_judged_still_counts(write):
    write("a.rel", "param lam: rate\nrequire lam < 1 FIT\nrequire 1 < 2\n")
    assert "1 of 2 requirements met" in run("check").out
    cases = ElementTree.fromstring(run("check", "--format", "junit").out).iter("testcase")
    failed = {case.get("name"): case.find("error") is not None for case in cases}
    assert failed == {"1 < 2": False, "lam < 1 FIT": True, "the model is sound": True}


@pytest.mark.parametrize(("pattern", "left"), [("./drafts", 2), ("/drafts/", 2), ("drafts", 1)])
def test_an_exclusion_may_count_from_the_top(write, pattern, left):
    for name in ("a.rel", "drafts/b.rel", "inner/drafts/c.rel"):
        write(name, "")
    write("reldsl.toml", f'exclude = ["{pattern}"]')
    assert len(run("check", "--format", "json").json["files"]) == left


def test_setting_an_unknown_param_is_wrong_usage(write):
    write("a.rel", SMELLY)
    assert run("check", "--set", "nothing=1").status == 2
