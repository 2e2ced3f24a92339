"""`periodic-test` of 11 arguments, against SCRAM and against the forms with fewer."""

import pytest

from tests.commands import run
from tests.formats.test_openpsa_import import MISSION, event, gate, ref, tag
from tests.formats.test_openpsa_models import figures, imported, model
from tests.oracles.scram import needs_scram, solve

YES, NO = tag("bool", value="true"), tag("bool", value="false")
# λ, λ in a test, μ, τ, θ, γ, the test's duration, whether it is available then, σ and ω.
KINDS = {
    "usual": (7e-4, 6e-4, 0.4, 120, 100, 0.01, 20, YES, 0.9, 0.01),
    "taken_out": (7e-4, 6e-4, 0.04, 120, 100, 0.01, 20, NO, 0.9, 0.01),
    "equal_rates": (4e-3, 1e-2, 4e-3, 120, 0, 0.2, 20, YES, 0.5, 0.3),
    "complex_eigenvalues": (2e-3, 2e-3, 2e-3, 120, 100, 0, 1, YES, 0.2, 0),
    "never_found": (1e-5, 1e-4, 0.1, 120, 100, 1e-4, 20, YES, 0, 0.1),
    "never_repaired": (1e-5, 1e-4, 0, 120, 100, 1e-4, 120, YES, 1, 0.1),
}


def saved(folder, kinds):
    parts = [event(f"e_{name}", tag("periodic-test", *a, MISSION)) for name, a in kinds.items()]
    gates = [gate(name, ref(f"e_{name}")) for name in kinds]
    path = folder / "tree.xml"
    path.write_text(model(tag("define-fault-tree", *gates, *parts, name="tests")))
    return path


@needs_scram
@pytest.mark.parametrize("hours", [50, 100, 110, 120, 220, 235, 700.5, 8760, 1e6])
def test_before_during_and_after_a_test(tmp_path, hours):
    path = saved(tmp_path, KINDS)
    right = pytest.approx(solve(path, hours=hours), rel=1e-5)
    assert figures(path, "--time", f"{hours} h") == (right, [])


@needs_scram
def test_the_imported_model_and_its_export_give_the_same(tmp_path):
    path = saved(tmp_path, KINDS)
    written, again = imported(path), tmp_path / "again.xml"
    assert figures(written)[0] == pytest.approx(solve(path), rel=1e-5)
    assert run("export", written, "taken_out", "-o", again).status == 0
    assert solve(again, hours=235)["taken_out"] == solve(path, hours=235)["taken_out"]


def test_an_instant_and_perfect_test_is_the_form_with_five(tmp_path):
    kinds = {"five": (1e-9, 0.01, 120, 100), "all": (1e-9, 0, 0.01, 120, 100, 0, 0, YES, 1, 0)}
    found, _ = figures(saved(tmp_path, kinds))
    assert found["all"] == pytest.approx(found["five"], rel=1e-9, abs=0)


def test_a_test_longer_than_its_interval_is_refused(tmp_path):
    outcome = run("eval", saved(tmp_path, {"top": (1, 1, 1, 10, 0, 0, 11, YES, 1, 0)}))
    assert outcome.status == 1 and "does not fit in 10 h" in outcome.err
