"""Units, against their definitions."""

import pytest
from fracinv.core import InputError
from fracinv.core.tables import units as u
from fracinv.core.tables.units import CONDUCTIVITY, DENSITY, GRADE, LENGTH, RATE, stated_unit, unknown_unit

FOOT, GALLON, DAY = 0.3048, 231 * 0.0254**3, 86400
STATED = {
    u.LENGTH: {
        FOOT: ["Z (ft)", "ElevFt", "Depth_ft_bgs", "To [feet]", "Z (ft amsl)"],
        1200 / 3937: ["Easting (US survey feet)", "X_ftUS"],
        1000: ["x_km"],
        1: ["mRL", "Z in m", "mFrom", "RL (m AHD)", "Depth_m (Reflex)"],
        0.0254: ["X (in)"],
        1e-6: ["aperture (µm)"],
        None: ["x_in", "shaft", "Z", "depth_mid", "True width (est)"],
    },
    u.RATE: {
        1e-3: ["Q (L/s)", "Q (L s-1)", "Q [l·s⁻¹]", "q_lps", "Flow_L_per_sec", "Q (litres per second)", "Q (dm3/s)"],
        1 / 3600: ["Q (m3/hour)", "q [m³/h]", "Q_m3h_avg", "Q (m^3 h^-1)", "Q (cubic metres per hour)"],
        1 / DAY: ["rate_m3d", "Q (kL/day)", "débit (m3/j)"],
        1e-3 / 60: ["Q_lpm", "Q (l/min)", "Q (L/m)"],
        FOOT**3: ["Q_cfs", "Q (ft3/s)", "Q (cusecs)"],
        1e3 / DAY: ["Q (ML/d)", "Q_ML_day", "Q (Ml/d)", "Q (MLD)"],
        1e-6 / 60: ["Q (mL/min)", "Q_ML_MIN", "q_ml_min"],
        1e-6 / DAY: ["Q (mL/d)"],
        GALLON / 60: ["Q (gpm)", "Q (US gal/min)"],
        1e6 * GALLON / DAY: ["Q_MGD"],
        None: ["wells", "rate", "Q (avg)"],
    },
    u.HEAD: {1 / 9.80665: ["dp (kPa)", "dP_kPa"], 0.70307: ["s_psi"], 0.01: ["s (cm H2O)"], None: ["s", "h"]},
    u.TIME: {60: ["t_min", "Elapsed (minutes)"], DAY: ["time [d]"], 1: ["t (s)"], None: ["t", "time"]},
    u.TRANSMISSIVITY: {1 / DAY: ["T (m2/d)", "T_m2d"], GALLON / DAY / FOOT: ["T (gpd/ft)"], None: ["T"]},
    u.GRADE: {
        1e-6: ["Au_ppm", "AUPPM", "Au (g/t)", "Au_gpt", "Au_g_t", "As (mg/kg)"],
        0.01: ["Cu%", "Cu_pct", "Cu (wt %)"],
        34.2857e-6: ["Au (oz/t)", "Au_opt", "Au (oz/ton)"],
        None: ["Au", "Pt", "Mg", "grade"],
    },
}


@pytest.mark.parametrize(
    ("quantity", "name", "size"),
    [(quantity, name, size) for quantity, sizes in STATED.items() for size, names in sizes.items() for name in names],
)
def test_stated_units(quantity, name, size):
    assert u.stated_unit(quantity, name) == (size and pytest.approx(size, rel=1e-5))
    assert not u.unknown_unit(quantity, name)


@pytest.mark.parametrize(
    "name", ["Q (1000 m3/d)", "Q (m3/d/m)", "Q (ml/d)", "q_ml_d", "Q (m3)", "Q (m/s)", "Q (buckets/min)", "Q (sluices)"]
)
def test_what_is_partly_understood_is_unknown(name):
    assert u.unknown_unit(u.RATE, name) and u.stated_unit(u.RATE, name) is None


def test_a_units_row_counts_and_must_agree_with_the_name():
    assert u.stated_unit(u.LENGTH, "Z", "[feet]") == FOOT and u.stated_unit(u.LENGTH, "Z", "-") is None
    with pytest.raises(InputError, match="two different units"):
        u.stated_unit(u.LENGTH, "Z (m)", "ft")


def test_a_unit_is_told_from_a_name():
    assert all(map(u.is_unit, ["m", "%", "(ft)", "g/t", "L s-1", "deg", "m3/hour"]))
    assert not any(map(u.is_unit, ["s", "T", "h", "Au", "Pa", "Mg", "From", "MD", "days", "psi", "", "Zone"]))


@pytest.mark.parametrize(
    ("name", "quantity", "size"),
    [
        ("Au (gr/ton)", GRADE, 1e-6),
        ("Au (g/ton)", GRADE, 1e-6),
        ("au_g_per_ton", GRADE, 1e-6),
        ("Cu (kg/ton)", GRADE, 1e-3),
        ("Au (oz/ton)", GRADE, 1 / 29_166.67),
        ("density (ton/m3)", DENSITY, 1),
        ("density (ton/yd3)", DENSITY, 1.18655),
        ("density (Mg/m3)", DENSITY, 1),
        ("Mg (mg/m3)", DENSITY, 1e-9),
        ("Q (Mm3/d)", RATE, 1e6 / 86_400),
        ("Q (Mm³/yr)", RATE, 1e6 / 31_557_600),
        ("perm_md", CONDUCTIVITY, 9.64e-9),
        ("K_ms", CONDUCTIVITY, 1),
    ],
)
def test_a_units_case_and_neighbours_settle_it(name, quantity, size):
    assert stated_unit(quantity, name) == pytest.approx(size, rel=1e-4)
    assert not unknown_unit(quantity, name)


def test_md_beside_a_depth_is_no_permeability():
    assert not unknown_unit(LENGTH, "Depth (MD)") and stated_unit(LENGTH, "MD (ft)") == 0.3048
