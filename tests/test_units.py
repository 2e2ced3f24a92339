import pint
import pytest

from reldsl import units

REGISTRY = pint.UnitRegistry()
# Pint's year is a Julian one, and it has no word for the units of this field.
IN_PINT = {
    **dict.fromkeys(["yr", "yrs", "year", "years"], "365 day"),
    **dict.fromkeys(["FIT", "FITs"], "1e-9 / hour"),
    **dict.fromkeys(["kh", "khr"], "1000 hour"),
    **dict.fromkeys(["h", "hrs"], "1 hour"),
    "FPMH": "1e-6 / hour",
    "wk": "1 week",
    "%": "0.01 dimensionless",
}


@pytest.mark.parametrize("name", [name for name, unit in units.UNITS.items() if not unit.offset])
def test_a_unit_agrees_with_pint(name):
    unit = units.UNITS[name]
    base = unit.dimension.unit.replace("h", "hour") or "dimensionless"
    theirs = REGISTRY.Quantity(IN_PINT.get(name, f"1 {name}")).to(base).magnitude
    assert float(unit.scale) == pytest.approx(theirs, rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["degC", "degF"])
def test_a_temperature_scale_agrees_with_pint(name):
    theirs = REGISTRY.Quantity(-40, name).to("K").magnitude
    assert float(units.UNITS[name].to_base(-40)) == pytest.approx(theirs, rel=1e-12)


def test_boltzmanns_constant_agrees_with_pint():
    theirs = REGISTRY.Quantity(1, "boltzmann_constant").to("eV/K").magnitude
    assert float(units.BOLTZMANN) == pytest.approx(theirs, rel=1e-12, abs=0)
