"""What `check` found, as CI systems read it: GitHub annotations, SARIF 2.1.0 and JUnit XML."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from reldsl._version import __version__
from reldsl.commands.checking import Checked
from reldsl.diagnostics import Diagnostic, Span, related_of, span_of
from reldsl.lint.rule import Rule, rules
from reldsl.output.json import Json
from reldsl.output.results import sides

_SARIF_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _said(diagnostic: Diagnostic) -> str:
    return diagnostic.message + (f"\nhelp: {diagnostic.help}" if diagnostic.help else "")


def _path(name: str | Path) -> Path:
    """From the top of the repository, as a CI system names it. Outside one, from this folder."""
    real = Path(os.path.realpath(name))
    # This folder's first: a file in a submodule is named from the top of the whole checkout.
    for top in (_top_of(Path.cwd()), _top_of(real.parent)):
        if top and real.is_relative_to(top):
            return real.relative_to(top)
    path = Path(os.path.abspath(name))
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _top_of(folder: Path) -> Path | None:
    return next((top for top in (folder, *folder.parents) if os.path.exists(top / ".git")), None)


def _message(text: str) -> Json:
    return {"text": _braced(text)}


def _braced(text: str) -> str:
    """In SARIF, `{0}` is a placeholder, and a brace itself is doubled (§3.11.5)."""
    return text.replace("{", "{{").replace("}", "}}")


def github(diagnostic: Diagnostic) -> str:
    def escaped(text: object, characters: str = "%\r\n") -> str:
        return "".join(f"%{ord(c):02X}" if c in characters else c for c in str(text))

    span = span_of(diagnostic)
    end_line, end_column = span.source.position(span.end)
    properties = {
        "file": _path(span.source.name).as_posix(),
        "line": span.line,
        "endLine": end_line,
    }
    if end_line == span.line:
        properties |= {"col": span.column, "endColumn": end_column}
    properties["title"] = f"reldsl ({diagnostic.rule})"
    special = "%\r\n:,"
    listed = ",".join(f"{key}={escaped(value, special)}" for key, value in properties.items())
    level = "notice" if diagnostic.severity == "note" else diagnostic.severity
    return f"::{level} {listed}::{escaped(_said(diagnostic))}"


def sarif(diagnostics: Sequence[Diagnostic]) -> str:
    names = list(rules())
    results = [
        {
            "ruleId": one.rule,
            "ruleIndex": names.index(one.rule) if one.rule in names else -1,
            "level": one.severity,
            "message": _message(_said(one)),
            "locations": [_location(span_of(one))],
            "relatedLocations": [
                {"id": index, "message": _message(label), **_location(span)}
                for index, (span, label) in enumerate(related_of(one))
            ],
        }
        for one in diagnostics
    ]
    driver = {"name": "reldsl", "version": __version__, "rules": [*map(_rule, rules().values())]}
    run = {"tool": {"driver": driver}, "columnKind": "unicodeCodePoints", "results": results}
    return json.dumps({"$schema": _SARIF_SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2)


def _rule(rule: Rule) -> Json:
    examples = f"Bad:\n\n```\n{rule.bad}```\n\nGood:\n\n```\n{rule.good}```"
    return {
        "id": rule.name,
        "shortDescription": _message(rule.summary),
        "fullDescription": _message(rule.why),
        "help": {**_message(rule.why), "markdown": _braced(f"{rule.why}\n\n{examples}")},
        "defaultConfiguration": {"level": rule.severity, "enabled": not rule.opt_in},
    }


def _location(span: Span) -> Json:
    path = _path(span.source.name)
    end_line, end_column = span.source.position(span.end)
    region = {
        "startLine": span.line,
        "startColumn": span.column,
        "endLine": end_line,
        "endColumn": end_column,
    }
    uri = path.as_uri() if path.is_absolute() else quote(os.fsencode(path.as_posix()))
    return {"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}


def junit(checked: Sequence[Checked]) -> str:
    """A suite for each file. Each requirement is a case, and one more stands for all else."""
    from xml.etree import ElementTree

    def element(parent: ElementTree.Element, tag: str, **given: object) -> ElementTree.Element:
        attributes = {key: _NOT_XML.sub("?", str(value)) for key, value in given.items()}
        return ElementTree.SubElement(parent, tag, attributes)

    def fault(case: ElementTree.Element, tag: str, body: str, **given: object) -> None:
        """GitLab shows only the element's text, and others only its `message`."""
        element(case, tag, **given).text = _NOT_XML.sub("?", body.strip())

    root = ElementTree.Element("testsuites", name="reldsl")
    for result in checked:
        file = _path(result.path).as_posix()
        suite = element(root, "testsuite", name=file)
        for one in result.requirements:
            case = element(
                suite, "testcase", name=one.text, classname=file, file=file, line=one.line
            )
            if not one.holds:
                body = (
                    f"{file}:{one.line}: this requirement does not hold: {one.text}\n{sides(one)}"
                )
                fault(
                    case, "failure", body, type="requirement-failed", message=sides(one) or one.text
                )
        for span in result.unjudged:
            text = " ".join(span.text.split())
            case = element(suite, "testcase", name=text, classname=file, file=file, line=span.line)
            reason = "an error in the model keeps this from being judged"
            fault(case, "error", f"{file}:{span.line}: {reason}: {text}", message=reason)
        case = element(suite, "testcase", name="the model is sound", classname=file, file=file)
        faults = [
            one
            for one in result.diagnostics
            if one.rule != "requirement-failed" and (result.strict or one.severity == "error")
        ]
        if faults:
            body = "\n\n".join(map(str, faults))
            fault(case, "error", body, type=faults[0].rule, message=faults[0].message)
    for node in (root, *root):
        for count, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            node.set(count, str(len(list(node.iter(tag)))))
    ElementTree.indent(root)
    written: bytes = ElementTree.tostring(root, "us-ascii", xml_declaration=True)
    return written.decode()
