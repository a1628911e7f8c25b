"""Patterns from formulas, apart from the package, and files as other programs write them."""

import numpy as np

from rangectl.analysis.figures.figure_table import figure_rows
from rangectl.limits.judge import judge
from rangectl.model.field import GainScale
from rangectl.model.from_fields import far_field_of
from rangectl.model.positions import Positions
from rangectl.plan.measurement import Measurement
from rangectl.results.judging import figures_for

LIGHT = 299_792_458.0
OHM = 376.730313
X, Y, Z = np.eye(3)
_RANDOM = np.random.default_rng(5)
_PLACES = _RANDOM.normal(size=(6, 3))
CLOUD = [
    {
        "position": (0.1 * place / np.linalg.norm(place)).round(5).tolist(),
        "direction": _RANDOM.normal(size=3).round(3).tolist(),
        "phase": round(_RANDOM.uniform(0, 360), 1),
        "magnetic": bool(at % 2),
    }
    for at, place in enumerate(_PLACES)
]
"""Six dipoles, 10 cm from the origin."""


def sphere(step, phi_step=None, *, to=180, closed=False):
    """θ and φ in degrees, flat, with θ moving fastest."""
    phi_step = phi_step or step
    theta, phi = np.meshgrid(
        np.arange(0, to + step / 2, step), np.arange(0, 360 + closed * phi_step / 2, phi_step)
    )
    return theta.ravel(), phi.ravel()


def spherical_axes(theta_deg, phi_deg):
    t, p = np.radians(theta_deg), np.radians(phi_deg)
    radial = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)
    along_phi = np.stack([-np.sin(p), np.cos(p), 0 * p], -1)
    return radial, np.cross(along_phi, radial), along_phi


def components(source, theta_deg, phi_deg):
    """Eθ and Eφ, of a source that takes directions and gives Cartesian fields."""
    radial, *axes = spherical_axes(theta_deg, phi_deg)
    return np.stack([(source(radial) * each).sum(-1) for each in axes], -1) + 0j


def on_ludwig_axes(parts, phi_deg):
    cos, sin = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
    return np.stack(
        [parts[:, 0] * cos - parts[:, 1] * sin, parts[:, 0] * sin + parts[:, 1] * cos], -1
    )


def dipole(axis):
    return lambda toward: 1.5**0.5 * (axis - toward * (toward @ axis)[:, None])


def huygens(axis=X):
    return lambda toward: (
        dipole(axis)(toward) / 2**0.5 + 0.75**0.5 * np.cross(np.cross(Z, axis), toward)
    )


def shaped(amplitude, axis=X):
    """With the polarization of a Huygens source, and this amplitude in each direction."""

    def source(toward):
        along = axis - (toward @ axis / (1 + toward[:, 2] + 1e-15))[:, None] * (toward + Z)
        along[toward[:, 2] < -1 + 1e-12] = axis
        return along * amplitude(toward)[:, None]

    return source


def cosine(exponent, axis=X):
    gain = 2 * (exponent + 1)
    return shaped(lambda toward: np.sqrt(gain * np.maximum(toward[:, 2], 0) ** exponent), axis)


def moved(source, offset_m, frequency_hz=3e9):
    k = 2 * np.pi * frequency_hz / LIGHT
    return lambda toward: source(toward) * np.exp(1j * k * toward @ offset_m)[:, None]


def turned(source, turn_deg):
    cos, sin = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return lambda toward: source(toward @ turn) @ turn.T


def lopsided(toward):
    """With no symmetry, and both hands."""
    other = moved(dipole(np.array([0.2, 0.8j, 0.3])), np.array([0.02, -0.01, 0.015]))
    return 0.7 * huygens()(toward) + 0.5 * other(toward)


def pattern(source, theta_deg, phi_deg, frequency_hz=(3e9,), scale=GainScale.ISOTROPIC):
    """The same field at every frequency."""
    theta_deg, phi_deg = np.broadcast_arrays(theta_deg * 1.0, phi_deg * 1.0)
    jones = on_ludwig_axes(components(source, theta_deg, phi_deg), phi_deg)
    jones = np.repeat(jones[:, None], len(frequency_hz), axis=1)
    angles_deg = np.c_[theta_deg, 0 * theta_deg, phi_deg]
    return far_field_of(
        "formula", np.array(frequency_hz), Positions.listed(angles_deg), jones, scale
    )


def figures(far_field, **options):
    """At the first frequency, by cut; the whole pattern's under ''."""
    return {row.cut: row for row in next(figure_rows(far_field, np.arange(1), **options))}


def error_db(far_field, source, at=0):
    """The worst vector difference, over the peak."""
    theta, _, phi = far_field.positions.angles_deg.T
    truth = on_ludwig_axes(components(source, theta, phi), phi)
    worst = np.linalg.norm(far_field.jones()[:, at] - truth, axis=-1).max()
    return 20 * np.log10(worst / np.linalg.norm(truth, axis=-1).max() + 1e-30)


def _rows(*columns, form="{:.8E}"):
    return "".join(" ".join(map(form.format, row)) + "\n" for row in np.column_stack(columns))


def _parts(fields):
    return np.ascontiguousarray(fields).view(float)


def _volts(source, theta, phi, watts):
    return components(source, theta, phi) * np.sqrt(OHM * watts / (2 * np.pi))


def cut_text(source, kind=3, thetas=None, phis=range(0, 360, 30), text="Field data in cuts"):
    thetas, made = np.arange(0, 181, 15.0) if thetas is None else thetas, ""
    for phi in phis:
        parts = components(source, thetas, phi + 0 * thetas)
        x, y = on_ludwig_axes(parts, phi).T
        fields = {1: parts, 2: np.c_[x + 1j * y, x - 1j * y] / 2**0.5, 3: np.c_[x, y]}[kind]
        made += f"{text}\n{thetas[0]} {thetas[1] - thetas[0]} {len(thetas)} {phi} {kind} 1 2\n"
        made += _rows(_parts(fields))
    return made


def ffd_text(sources, step=15, first_phi=0):
    """`sources` are by frequency; None stands for a file that has no lines for it."""
    thetas, phis = np.arange(0, 181, step), np.arange(0, 361, step) + first_phi
    text = f"0 180 {len(thetas)}\n{phis[0]} {phis[-1]} {len(phis)}\n"
    text += "" if None in sources else f"Frequencies {len(sources)}\n"
    for hertz, source in sources.items():
        text += f"Frequency {hertz:.15e}\n" if hertz else ""
        text += _rows(
            _parts(_volts(source, np.repeat(thetas, len(phis)), np.tile(phis, len(thetas)), 1))
        )
    return text


def ffs_text(source, position="0 0 0", x_axis="1 0 0", powers="0.4\n0.45\n0.5"):
    theta, phi = sphere(15, closed=True)
    return (
        "// CST Farfield Source File\n\n// Version:\n3.0 \n\n// Data Type\nFarfield \n\n"
        f"// #Frequencies\n1 \n\n// Position\n{position}\n\n// zAxis\n0 0 1\n\n"
        f"// xAxis\n{x_axis}\n\n"
        f"// Radiated/Accepted/Stimulated Power , Frequency \n{powers}\n3.0e+09\n\n\n"
        "// >> Total #phi samples, total #theta samples\n25 13\n\n// >> Phi, Theta, fields: \n"
    ) + _rows(phi, theta, _parts(_volts(source, theta, phi, 0.5)))


def cst_text(source, quantity="Dir.", unit="dBi   "):
    theta, phi = sphere(15)
    parts = components(source, theta, phi)
    levels = np.c_[(np.abs(parts) ** 2).sum(1), np.abs(parts) ** 2]
    levels = 10 * np.log10(np.maximum(levels, 1e-20)) if unit.strip() else levels
    phases = np.angle(parts, deg=True) % 360
    return (
        f"Theta [deg.]  Phi   [deg.]  Abs({quantity})[{unit}]   Abs(Theta)[{unit}]  Phase(Theta)"
        f"[deg.]  Abs(Phi  )[{unit}]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]  \n{'-' * 150}\n"
    ) + _rows(theta, phi, levels[:, :2], phases[:, 0], levels[:, 2], phases[:, 1], 0 * phi + 40)


def ffe_text(source, kind="Realized Gain", frequencies=(3e9,)):
    theta, phi = sphere(15, closed=True)
    gains = np.abs(components(source, theta, phi)) ** 2
    gains_db = 10 * np.log10(np.c_[gains, gains.sum(1)] + 1e-100)
    names = ["Theta", "Phi", *(f"{p}(E{c})" for c in ("theta", "phi") for p in ("Re", "Im"))]
    names += [f"{kind}({each})" for each in ("Theta", "Phi", "Total")]
    heading = "   ".join(f'"{each}"' for each in names)
    return "##File Type: Far field\n##File Format: 4\n** A comment\n" + "".join(
        f"\n#Request Name: FarField1\n#Frequency:   {hertz:.8E}\n#Coordinate System: Spherical\n"
        f"#No. of Theta Samples: 13\n#No. of Phi Samples: 25\n#Result Type: {kind}\n"
        f"#No. of Header Lines: 1\n#  {heading}\n"
        + _rows(theta, phi, _parts(_volts(source, theta, phi, 0.018)), gains_db)
        for hertz in frequencies
    )


def nec_text(source, heading="POWER", efficiency=1.0, range_m=1.0):
    theta, phi = sphere(15, closed=True)
    volts = _volts(source, theta, phi, 0.004) / range_m
    gains = np.abs(components(source, theta, phi)) ** 2 / (efficiency if heading != "POWER" else 1)
    gains_db = np.where(gains.sum(1) > 1e-20, 10 * np.log10(gains.sum(1) + 1e-99), -999.99)
    rows = "".join(
        f"{t:8.2f}{p:10.2f}{-999.99:10.2f}{-999.99:7.2f}{g:9.2f}{0:12.4f}{0:10.2f} "
        f"{'LINEAR' if g > -999 else '':6} "
        + "".join(f"{abs(v):12.4E}{np.angle(v, deg=True):10.2f}" for v in both)
        + "\n"
        for t, p, g, both in zip(theta, phi, gains_db, volts, strict=True)
    )
    return (
        "  |  NUMERICAL ELECTROMAGNETICS CODE (nec2c) |\n\n  --------- FREQUENCY --------\n"
        "  FREQUENCY : 3.0000E+03 MHz\n\n  INPUT POWER   =  4.0000E-03 Watts\n"
        f"  RADIATED POWER=  {0.004 * efficiency:.4E} Watts\n\n"
        f"  ---------- RADIATION PATTERNS -----------\n\n"
        f" ---- ANGLES -----  --- {heading} GAINS ---\n"
        f"  THETA  PHI  VERTC  HORIZ  TOTAL\n DEGREES  DEGREES  DB  DB  DB\n"
        f"{rows}\n\n  TOTAL RUN TIME: 1 msec\n"
    )


def checks(limit, field):
    """The checks of one limit on a field."""
    config = Measurement(aut={"name": "beam"}, limits=[limit])
    return list(judge(config, field, figures_for(config, field, {})))
