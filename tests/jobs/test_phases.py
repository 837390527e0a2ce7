import csv
import json
from pathlib import Path

import numpy as np
import pytest

import tcaart
from tcaart.jobs.phases.energies import EXPANSION, NAMES, RELAXED, energies_of
from tcaart.measures.grids import lyapunov
from tcaart.recipe.models.reduced_fhn import FhnReduced

ORDER = ["lamellar", "fddd", "double-gyroid", "hexagonal", "bcc"]

# (F − F_uniform) / volume × 10⁶ at γ = 26, from separate runs on a grid, each at its best box.
ENERGIES = {
    0.02: (-1912, None, -1673, -1542, -1222),
    0.04: (-1541, -1563, -1553, -1518, -1192),
    0.045: (-1416, -1484, -1491, -1482, -1166),
    0.08: (-374, None, -767, -927, -790),
    0.10: (0, None, -233, -434, -453),
}


def along(betas, cutoff):
    return energies_of(FhnReduced(), np.array([26.0]), np.array(betas), cutoff, "testing")


@pytest.mark.parametrize("cutoff", [EXPANSION, RELAXED])
def test_the_order_at_gamma_26(cutoff):
    lowest = along([*ENERGIES, 0.15, -0.045], cutoff).lowest()[0]
    assert [NAMES[index] for index in lowest] == [*ORDER, "uniform", "double-gyroid"]


def test_the_energies_of_relaxed_fields():
    found = np.nan_to_num(along(list(ENERGIES), RELAXED).energy[0]) * 1e6
    for row, expected in zip(found, ENERGIES.values(), strict=True):
        for name, energy in zip(ORDER, expected, strict=True):
            assert energy is None or row[NAMES.index(name)] == pytest.approx(energy, rel=0.005)


def test_a_run_in_the_best_box_reaches_the_same_energy():
    found, column = along([0.045], RELAXED), NAMES.index("double-gyroid")
    changes = {"grid.length": 6**0.5 * found.period[0, 0, column], "run.time": 120}
    volume = tcaart.load_volume("fhn-reduced-double-gyroid", changes)
    assert lyapunov(volume)["lyapunov_excess"] == pytest.approx(found.energy[0, 0, column], 1e-3)


def test_the_command_writes_its_plots_and_tables(run):
    report = json.loads(run("phases -o map --beta 0.035:0.115:17 --gamma 26:36:2 --json").out)
    assert [row["structure"] for row in report["order"]][:5] == ORDER
    assert sorted(path.name for path in Path("map").glob("*.???")) == sorted(report["files"])
    rows = list(csv.DictReader(Path("map/diagram.csv").read_text().splitlines()))
    assert list(dict.fromkeys(row["most_stable"] for row in rows)) == [*ORDER, "uniform"]
    assert len(rows) == 34 and rows[-1]["lamellar"] == ""
    assert float(rows[0]["lamellar_period"]) == pytest.approx(2 * np.pi / 87.17, rel=0.01)


def test_where_no_wavelength_is_favoured_all_is_uniform(run):
    assert "uniform" in run("phases --beta 0:0.1:2 --gamma 500:600:2 --along 500").out


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--beta 0:0.1", "FROM:TO:COUNT"),
        ("--beta 0.1:0:5", "must rise"),
        ("--gamma 0:30:5", "must rise"),
        ("--gamma 20:30:nan", "whole number"),
        ("--along -1", "along"),
        ("--set beta=0.1", "cannot set"),
        ("--set Du=0", "Du"),
    ],
)
def test_bad_options_are_refused_before_any_work(refused, option, cause):
    assert cause in refused(f"phases {option}")
    assert not list(Path().iterdir())
