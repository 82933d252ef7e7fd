"""The paper's horn against independent solvers. benchmarks/metasurface.py takes every point."""

import csv
from pathlib import Path

import numpy as np
import pytest

from simulators.models.kinds import load_design
from simulators.models.metasurface.cell import PatchLattice, SlottedPatch
from simulators.models.metasurface.cone import degree, wavenumber
from simulators.models.metasurface.model import MODEL
from simulators.models.metasurface.rings import wall_rings
from simulators.models.protocol import Level, loss_db

HORNS = Path(__file__).resolve().parents[5] / "shared" / "horns"
pytestmark = pytest.mark.skipif(
    not HORNS.is_dir(), reason="the reference curves are not beside this checkout"
)

PAPER = load_design("MS-Ku")
SWEEP_HZ = np.linspace(11e9, 13e9, 9)


@pytest.fixture(scope="module")
def known():
    with (HORNS / "metahorn-paper.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return lambda *key: np.array(
        [float(row["value"]) for row in rows if (row["model"], row["quantity"]) == key]
    )


def test_the_rings(known):
    rings = wall_rings(PAPER)
    assert degree(rings.index) == pytest.approx(
        known("ring", "nu_re") + 1j * known("ring", "nu_im"), abs=1e-3
    )
    assert np.degrees(np.arcsin(rings.sin_incidence)) == pytest.approx(
        known("ring", "incidence_deg"), abs=0.01
    )
    for name in ("opaque", "sheet"):
        wanted = np.array([known("ring", f"X{way}_{name}_ohm") for way in ("phi", "r")])
        assert -376.73 / getattr(rings, name) == pytest.approx(wanted, rel=2e-3)


def test_the_adiabatic_horn_and_the_bare_cone(known):
    raw, model = MODEL.respond(PAPER, SWEEP_HZ, Level.NORMAL).raw, "adiabatic_capacitor"
    assert raw["degree"] == pytest.approx(known(model, "nu_re"), abs=1e-3)
    assert raw["tm_over_te"] == pytest.approx(known(model, "tm_over_te_re"), abs=1e-3)
    assert raw["slab_loss_db"] == pytest.approx(known(model, "loss_dB_tand0.04_slab"), rel=0.1)
    assert raw["loss_db"] == pytest.approx(known(model, "loss_dB_tand0.04_slab_and_sheet"), rel=0.1)
    cuts = MODEL.patterns_dbi(PAPER, 12e9, np.arange(0, 61, 5))
    for prefix, name in (("", model), ("bare_", "bare")):
        assert raw[f"{prefix}directivity_dbi"] == pytest.approx(known(name, "directivity_dBi"), abs=0.05)
        xpd_db = np.minimum(known(name, "xpd_17deg_dB"), 100)
        assert loss_db(raw[f"{prefix}xpd_db"]) == pytest.approx(xpd_db, abs=0.5)
        for plane in "EH":
            cut = cuts[f"{prefix}{plane.lower()}_plane_dbi"]
            assert cut[1:] - cut[0] == pytest.approx(known(name, f"{plane}_plane_dB"), abs=0.05)


@pytest.mark.parametrize(("loss_tangent", "rows"), [(0.0, [2, 8]), (0.04, [0, 4, 8])])
def test_the_full_wave_horn(known, loss_tangent, rows):
    design = PAPER.changed(method="full-wave", loss_tangent=loss_tangent)
    raw, name = MODEL.respond(design, SWEEP_HZ[rows], Level.COARSE).raw, f"fem_capacitor_tand{loss_tangent:g}"
    assert raw["directivity_dbi"] == pytest.approx(known(name, "directivity_dBi")[rows], abs=0.05)
    assert loss_db(raw["xpd_db"]) == pytest.approx(known(name, "xpd_17deg_dB")[rows], abs=0.5)
    assert raw["loss_db"] == pytest.approx(known(name, "loss_dB")[rows] if loss_tangent else 0, rel=0.1)


def test_the_slotted_cells():
    for row in np.genfromtxt(HORNS / "metahorn-slots.csv", delimiter=",", names=True)[::10]:
        lattice = PatchLattice(
            np.array([row["Dphi_mm"], 5.2015]),
            k=wavenumber(12e9),
            sin_incidence=row["sin_incidence"],
            slab_mm=1.016,
            permittivity=3.6,
        )
        size_mm, slots_mm = (np.array([row[f"{key}phi_mm"], row[f"{key}r_mm"]]) for key in ("LP", "LS"))
        found = lattice.susceptance(SlottedPatch(size_mm, slots_mm=slots_mm, slot_width_mm=0.51))
        assert found == pytest.approx([row["bphi_cell"], row["br_cell"]], rel=0.03)
