"""Leppänen et al.'s two papers, and the smaller results of Shoji et al. (2007)."""

import tcaart

EULER = {"run.solver": "euler", "run.dt": 0.05}


def measured(name, overrides):
    return tcaart.measure(tcaart.grow(tcaart.load(name, overrides)))


def test_bcc_holds_in_the_printed_box():
    box = {"grid.shape": 50, "grid.length": 50, "start.amplitude": 0.02, "run.time": 600}
    measures = measured("barrio-bcc", box | EULER)
    assert (measures["structure"], measures["components"]) == ("bcc", 54)


def test_fcc_forms_by_way_of_a_simple_cubic_lattice():
    run = {"grid.length": 0.142, "run.noise": 1e-5, "run.seed": 2}
    early, late = (measured("fhn-bcc-from-noise", run | {"run.time": t}) for t in (300, 1000))
    # The level set of a simple cubic lattice at its mean is Schwarz's P surface.
    assert (early["structure"], late["structure"]) == ("schwarz-p", "fcc")


def test_the_double_gyroid_holds_at_de_wits_parameters():
    model = {"Du": 1, "Dv": 8, "A": 4.5, "B": 10}
    run = {"grid.shape": 24, "grid.length": 11, "run.time": 100, "run.noise": 0.01}
    assert measured("brusselator-double-gyroid", model | run)["structure"] == "double-gyroid"
