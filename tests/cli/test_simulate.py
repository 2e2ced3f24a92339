"""`reldsl simulate`, `Item.simulate`, and simulated figures in reports and requirements."""

import math
import os
import select
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import reldsl
from reldsl.cli import workers
from tests.commands import errors, model, run

MODELS = Path(__file__).parents[2] / "models"
TEXT = """
param r = 0.4
part unit { rate = 1e-3 /h }
system coupled = parallel(2 * unit, correlation = r)
system cold = standby(2 * unit)
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "m.rel").write_text(TEXT)
    return tmp_path / "m.rel"


def simulate(*arguments):
    outcome = run("simulate", *arguments, "--format", "json")
    assert outcome.status == 0, outcome.out
    (found,) = outcome.json["systems"].values()
    return found


def is_near(figure, wanted):
    return abs(figure["value"] - wanted) < 4 * figure["standard_error"]


def test_the_exact_value_stands_beside_the_simulated_one(file):
    found = simulate(file, "cold", "--samples", "1e5", "--seed", 3, "--time", "1000 h")
    assert (found["samples"], found["seed"]) == (100_000, 3)
    for key, wanted in {"mtbf": 2000, "reliability": 2 / math.e, "hazard": 5e-4}.items():
        assert found[key]["method"] == "simulation" and is_near(found[key], wanted)
        assert found["exact"][key]["value"] == pytest.approx(wanted, rel=1e-9)
    text = run("simulate", file, "cold", "--samples", "1e5")
    assert "100,000 lives, seed 0" in text.out and "2000 h" in text.out and not text.err


def test_by_default_it_gives_what_eval_does(file):
    found = simulate(file, "coupled", "--set", "r=0.5")
    assert found["exact"] == {} and is_near(found["mtbf"], 1000)
    assert found["mtbf"]["standard_error"] <= 0.002 * found["mtbf"]["value"]
    evaluated = run("eval", file, "coupled", "--set", "r=0.5", "--format", "json").json
    assert evaluated["systems"]["coupled"]["mtbf"] == found["mtbf"]


def test_the_number_of_jobs_changes_nothing(file):
    one, three = (simulate(file, "coupled", "--samples", 300_000, "--jobs", j) for j in (1, 3))
    assert one == three


def test_a_time_out_of_reach_is_an_error_only_if_it_was_asked_for(file):
    assert "reliability" not in simulate(file, "coupled", "--samples", 1000)
    outcome = run("simulate", file, "coupled", "--samples", 1000, "--time", "1 yr")
    assert outcome.status == 1 and "MTBF" in outcome.out
    assert outcome.err.count("too few lives last so long") == 1


def test_a_fault_tree_gives_its_probability(tmp_path):
    (tmp_path / "t.rel").write_text("part a { probability = 10% }\nsystem s = parallel(2 * a)")
    found = simulate(tmp_path / "t.rel")
    assert is_near(found["unreliability"], 0.01) and "mtbf" not in found


@pytest.mark.parametrize(
    "options",
    [
        ["--samples", "5"],
        ["--samples", "many"],
        ["--samples", "nan"],
        ["--samples", "100.5"],
        ["--seed", "-1"],
        ["--jobs", "0"],
        ["--jobs", "2", "--scheduler", ""],
    ],
)
def test_wrong_options_are_wrong_usage(file, options):
    outcome = run("simulate", file, "coupled", *options)
    assert outcome.status == 2 and options[0] in outcome.err


def test_a_param_with_no_value_is_named(tmp_path):
    (tmp_path / "m.rel").write_text("param lam: rate\npart u { rate = lam }\nsystem s = 2 * u")
    outcome = run("simulate", tmp_path / "m.rel")
    assert outcome.status == 1 and "`lam` has no value" in outcome.err


def test_without_dask_it_gives_the_install_command(file, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = run("simulate", file, "coupled", "--scheduler", "")
    assert outcome.status == 2 and 'pip install ".[dask]"' in outcome.err


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_numbers(file, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = [file, "coupled", "--samples", 300_000]
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=2,
        host="127.0.0.1",
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path,
    ) as cluster:
        with monkeypatch.context() as patch:
            patch.setattr(workers, "PATIENCE", 1)
            outcome = run("simulate", *options, "--scheduler", cluster.scheduler_address)
        assert outcome.status == 2 and "has no workers" in outcome.err
        cluster.scale(1)
        cluster.wait_for_workers(1, timeout=60)
        assert simulate(*options, "--scheduler", cluster.scheduler_address) == simulate(*options)


def test_a_scheduler_that_does_not_answer_is_reported(file, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        outcome = run("simulate", file, "coupled", "--scheduler", address)
    assert outcome.status == 2 and f"no Dask scheduler answers at `{address}`" in outcome.err


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_run(file):
    ours, theirs = os.openpty()
    start = "import signal; signal.signal(2, signal.default_int_handler)"
    code = f"{start}; from reldsl.cli.main import main; main()"
    arguments = ["simulate", file, "coupled", "--samples", "1e13", "--jobs", "2"]
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "120"},
    ) as process:
        try:
            shown = b""
            while b"of 10,000,000,000,000 lives" not in shown:
                assert select.select([ours], [], [], 60)[0]
                shown += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[0] == b"" and process.returncode == 130
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


def test_python_gets_figures_with_their_errors():
    item = model(TEXT)["cold"]
    with ThreadPoolExecutor(2) as pool:
        found = item.simulate(1e5, seed=1, executor=pool)
    assert isinstance(found, reldsl.Simulation) and (found.samples, found.seed) == (100_000, 1)
    assert found.mtbf() == item.simulate(100_000, seed=1).mtbf()
    for figure, wanted in [
        (found.mtbf(), 2000),
        (found.reliability(1000), 2 / math.e),
        (found.unreliability(1000), 1 - 2 / math.e),
        (found.hazard(1000), 5e-4),
        (found.b_life(1 - 2 / math.e), 1000),
    ]:
        assert abs(figure.value - wanted) < 4 * figure.standard_error
    for wrong in (lambda: found.hazard(-1), lambda: found.b_life(10), lambda: item.simulate(3)):
        with pytest.raises(reldsl.ModelError, match="out-of-range"):
            wrong()


@pytest.mark.parametrize("bound, uncertain", [("1100 h", True), ("1000 h", False)])
def test_a_requirement_within_the_error_says_so(file, bound, uncertain):
    file.write_text(f"{TEXT}require mtbf(coupled) >= {bound}\n")
    assert run("eval", file, "--format", "json").json["requirements"][0]["uncertain"] is uncertain
    outcome = run("eval", file)
    assert ("within the error" in outcome.out) is uncertain


def test_the_amplifier_follows_its_activation_energy_and_loses_by_coupling():
    reports = reldsl.load(MODELS / "gaas_amplifier.rel").reports()
    speed_up = math.exp(1.6 / 8.6e-5 * (1 / 498 - 1 / 598))
    for kind in ("coupled", "uncoupled"):
        ratio = reports[f"{kind}_225"].value / reports[f"{kind}_325"].value
        assert ratio == pytest.approx(speed_up, rel=1e-6)
    assert reports["coupled_275"].value < reports["uncoupled_275"].value


@pytest.mark.parametrize(
    "structure",
    [
        "duty_cycle(u, chance)",
        "burn_in(u, chance * 1 h)",
        "standby(2 * u, switch = chance)",
        "standby(2 * u, dormant = chance)",
        "parallel(2 * u, beta = chance)",
        "parallel(2 * u, correlation = chance)",
        "k_of_n(2, u, 2 * v, correlation = [(u, v, chance)])",
        "profile(u, [(hot, chance), (hot, 1)])",
    ],
)
def test_a_structure_refuses_a_simulated_figure_whose_error_it_would_lose(structure):
    text = f"""
        param lam = 1e-3 /h
        conditions hot {{ lam = 2e-3 /h }}
        part u {{ rate = lam }}
        part v {{ rate = lam }}
        report chance = reliability(parallel(2 * v, correlation = 0.4), 500 h)
        system s = {structure}
    """
    [found] = errors(text)
    assert (found.rule, found.line) == ("unsupported", 7)
    assert "its error would be lost" in found.message
    assert not errors(text.replace(", correlation = 0.4", ""))
