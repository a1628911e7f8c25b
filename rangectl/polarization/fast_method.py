"""The fast method as a 2×2 system: the port readings are v = R·e at each frequency.

R, the response, is (frequency, port, 2). Calibration readings are (orientation, frequency, port).
"""

import numpy as np
from numpy.typing import NDArray

from rangectl.polarization.ellipse import (
    Complex,
    Real,
    circular,
    decibels,
    pair,
    polarization_error_db,
    power,
    rotate,
)
from rangectl.polarization.frames import wrap_deg

POOR_CONDITION = 10.0
UNUSABLE_CONDITION = 30.0
"""This is reached by a standard whose axial ratio is 0.6 dB, or by ports that are 4° apart."""
DEAD_PORT_DB = 30.0


class Degenerate(ValueError):
    """Polarization cannot be worked out from the data."""


def presented(standard: Complex, rolls_deg: Real) -> Complex:
    """Return what a standard (frequency, 2) shows the probe, as (orientation, frequency, 2)."""
    return rotate(standard[None], -rolls_deg[:, None])


def apply(matrix: Complex, vectors: Complex) -> Complex:
    """Multiply vectors (..., frequency, 2) by each frequency's matrix."""
    a, b = vectors[..., 0], vectors[..., 1]
    return pair(
        matrix[:, 0, 0] * a + matrix[:, 0, 1] * b, matrix[:, 1, 0] * a + matrix[:, 1, 1] * b
    )


def _determinant(matrix: Complex) -> Complex:
    return np.asarray(matrix[..., 0, 0] * matrix[..., 1, 1] - matrix[..., 0, 1] * matrix[..., 1, 0])


def invert(matrix: Complex) -> Complex:
    """Invert 2×2 matrices. A singular one gives NaN, where LAPACK would give up on them all."""
    adjugate = matrix[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])
    determinant = _determinant(matrix)[..., None, None]
    with np.errstate(invalid="ignore"):
        return np.asarray(adjugate / np.where(determinant == 0, np.nan, determinant))


def measure(response: Complex, readings: Complex) -> Complex:
    """Return the antenna's Jones vectors in the range frame: equation (23) without its 0/0."""
    return apply(invert(response), readings)


def solve_direct(readings: Complex, standard: Complex, rolls_deg: Real) -> Complex:
    """Return R = M·H⁺: equations (17) to (21) for two orientations, and least squares for more."""
    shown = presented(standard, rolls_deg)
    gram = np.einsum("ofi,ofj->fij", shown, shown.conj())
    return np.asarray(np.einsum("ofp,ofj->fpj", readings, shown.conj()) @ invert(gram))


def solve_copolar(readings: Complex, standard: Complex, rolls_deg: Real, axis: int) -> Complex:
    """Return one row of R, for a port that is taken to lie purely along x (0) or y (1).

    `readings` is (orientation, frequency). This is gain substitution, with its phase.
    """
    shown = presented(standard, rolls_deg)[..., axis]
    gain = (readings * shown.conj()).sum(0) / power(shown).sum(0)
    return np.asarray(gain[:, None] * np.eye(2)[axis])


def with_port_turned(port_a: Complex) -> Complex:
    """Return R for a probe whose port B is port A, (frequency, 2), turned 90° from x toward y."""
    return np.stack([port_a, port_a[:, ::-1] * np.array([-1, 1])], axis=1)


def read_with_skew(response: Complex, jones: Complex, skew_deg: Real) -> Complex:
    """Each port reads `jones`, (n, frequency, 2), turned by its own `skew_deg`, (n, port)."""
    return pair(*(apply(response, rotate(jones, skew_deg[:, [p]]))[..., p] for p in (0, 1)))


def measure_with_skew(response: Complex, readings: Complex, skew_deg: Real) -> Complex:
    """Undo `read_with_skew`, for two readings between which an angle changed."""
    inverse = invert(rotate(response[None], -skew_deg[:, None, :]))
    return np.asarray((inverse * readings[..., None, :]).sum(-1))


def nearest_zero(rolls_deg: Real) -> NDArray[np.intp]:
    """Return the orientation nearest roll 0, or several that are as near and as little wound up."""
    away = np.abs(wrap_deg(rolls_deg)).round(6) + 1e-9 * np.abs(rolls_deg).round(6)
    return np.flatnonzero(away == away.min())


def _ratio_null(readings: Complex, shown: Complex, *more: Complex) -> tuple[Complex, Real]:
    """Return the null vector of (v_B·e, −v_A·e, ...) in rows of two, and the ports' scales."""
    scale = np.sqrt(power(readings).sum(0)) + np.finfo(float).tiny
    a, b = np.split(readings / scale, 2, axis=-1)
    system = np.concatenate([b * shown, -a * shown, *more], -1).swapaxes(0, 1)
    null = np.linalg.svd(system, full_matrices=len(shown) < system.shape[-1]).Vh[:, -1].conj()
    return null.reshape(len(null), -1, 2), scale


def solve_ratio(
    readings: Complex, standard: Complex, rolls_deg: Real, level_from: NDArray[np.intp]
) -> Complex:
    """Return R from v_B·(R·e)_A = v_A·(R·e)_B, in which anything common to both ports cancels.

    That leaves the level open. The orientations `level_from` give it: those nearest roll 0.
    """
    shown = presented(standard, rolls_deg)
    null, scale = _ratio_null(readings, shown)
    response = null * scale[:, :, None]
    fitted = apply(response, shown[level_from])
    with np.errstate(divide="ignore", invalid="ignore"):
        fits = (fitted.conj() * readings[level_from]).sum(-1) / power(fitted).sum(-1)
        fit = np.abs(fits).prod(0) ** (1 / len(fits)) * np.exp(1j * np.angle(fits.sum(0)))
    return np.asarray(response * fit[:, None, None])


def leakage_direct(readings: Complex, rolls_deg: Real) -> Complex:
    """Return L in v = R·e + L, (frequency, port): the part of the readings that does not turn."""
    return np.asarray(np.einsum("o,ofp->fp", np.linalg.pinv(roll_terms(rolls_deg))[2], readings))


def roll_terms(rolls_deg: Real) -> Real:
    """Return the cosine, the sine and 1 for each orientation."""
    roll = np.radians(rolls_deg)
    return np.stack([np.cos(roll), np.sin(roll), np.ones(len(roll))], -1)


def leakage_ratio(readings: Complex, standard: Complex, rolls_deg: Real) -> Complex:
    """Return L in v = g·R·e + L, for any g at each orientation.

    There v_B·(R_A·e) − v_A·(R_B·e) + c·e = 0, with c = L_A·R_B − L_B·R_A.
    """
    shown = presented(standard, rolls_deg)
    null, scale = _ratio_null(readings, shown, shown / np.sqrt(len(shown)))
    row_a, row_b, c = null.swapaxes(0, 1)
    return np.asarray(apply(invert(np.stack([row_b, -row_a], -1)), c) * scale / np.sqrt(len(shown)))


def residual_db(
    response: Complex, readings: Complex, standard: Complex, rolls_deg: Real, method: str
) -> Real:
    """Return what the fit leaves unexplained, or NaN below 3 rolls (4 with the ratio method)."""
    shown = presented(standard, rolls_deg)
    if len(rolls_deg) <= (3 if method == "ratio" else 2):
        return np.full(len(standard), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        if method == "ratio":
            error_db = polarization_error_db(measure(response, readings), shown)
            return decibels(np.mean(10 ** (error_db / 10), axis=0))
        misfit = power(readings - apply(response, shown)).sum((0, 2))
        return decibels(misfit / power(readings).sum((0, 2)))


def _larger_eigenvalue(trace: Real, determinant: Real) -> Real:
    return np.asarray(trace / 2 + np.sqrt(np.maximum(trace**2 / 4 - determinant, 0)))


def _condition(rows: Complex) -> Real:
    """Return the condition number of each (n, 2) matrix."""
    determinant = _determinant(np.einsum("fni,fnj->fij", rows, rows.conj())).real
    largest = _larger_eigenvalue(power(rows).sum((1, 2)), determinant)
    with np.errstate(divide="ignore", invalid="ignore"):
        condition = largest / np.sqrt(np.maximum(determinant, 0))
    return np.where(np.isnan(condition), np.inf, condition)


def standard_condition(standard: Complex, rolls_deg: Real) -> Real:
    return _condition(presented(standard, rolls_deg).swapaxes(0, 1))


def port_condition(response: Complex) -> Real:
    """Return the ports' condition number, which is 1 for orthogonal ports of any gains."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _condition(response / np.sqrt(power(response).sum(-1, keepdims=True)))


def require_usable_standard(standard: Complex, rolls_deg: Real) -> None:
    if np.max(standard_condition(standard, rolls_deg)) <= UNUSABLE_CONDITION:
        return
    if np.max(standard_condition(standard, np.array([0.0, 90.0]))) > UNUSABLE_CONDITION / 3:
        raise Degenerate(
            "the standard is circular, or nearly so, and looks the same at every orientation; "
            "use a linear one, such as a standard-gain horn"
        )
    raise Degenerate("the orientations are too close together; use 0 and 90")


def usable_frequencies(
    readings: Complex, standard: Complex, rolls_deg: Real, if_alike: str = ""
) -> NDArray[np.bool]:
    """Return where the readings can calibrate the probe. Raise unless that is most of the band.

    `if_alike` says why the ports could read alike, for a probe that has no switch.
    """
    require_usable_standard(standard, rolls_deg)
    level = power(readings).sum(0)
    dead = level <= level[:, ::-1] * 10 ** (-DEAD_PORT_DB / 10)
    for port, name in enumerate("AB"):
        if np.mean(dead[:, port]) >= 0.5:
            raise Degenerate(
                f"dead port: port {name} has no signal, or is more than {DEAD_PORT_DB:g} dB below "
                "the other; check its cable and the switch, or a recording's `parameter`"
            )
    alike = port_condition(solve_direct(readings, standard, rolls_deg)) > UNUSABLE_CONDITION
    if np.mean(alike) >= 0.5:
        same = power(readings[..., 0] - readings[..., 1]).sum(0) < 0.01 * level[:, 0]
        of_a_switch = (
            "stuck switch: ports A and B read the same; check the switch's drive and channel"
            if np.mean(same) >= 0.5
            else "ports A and B see the same polarization: the switch is stuck, the standard did "
            "not turn between orientations, or the probe's ports are not independent"
        )
        raise Degenerate(if_alike or of_a_switch)
    return np.asarray(~(alike | dead.any(-1)))


def port_polarizations(response: Complex) -> Complex:
    """Return what each port would transmit, in the probe's own frame: (frequency, port, 2)."""
    return np.asarray(response * np.array([1, -1]))


def paper_constants(response: Complex) -> tuple[Complex, Complex, Complex]:
    """Return ρ_cA and ρ_cB of equation (17), and k of equation (21)."""
    right, left = circular(port_polarizations(response))
    channel = np.sqrt(power(response).sum(-1)) * np.exp(1j * np.angle(left))
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = right / left
        return rho[:, 0], rho[:, 1], channel[:, 1] / channel[:, 0]


def disagreement_db(response: Complex, other: Complex) -> Real:
    """Return the worst polarization error, over all antennas, from using one R for the other.

    With X = R⁻¹·R′ scaled to I + D, the error for a unit e is |e⊥·D·e| / |X·e|, whose largest
    value is D's largest singular value to first order. A factor common to both ports drops out.
    """
    x = invert(response) @ other
    scale = (x[..., 0, 0] + x[..., 1, 1]) / 2
    d = x - scale[..., None, None] * np.eye(2)
    largest = _larger_eigenvalue(power(d).sum((-2, -1)), power(_determinant(d)))
    with np.errstate(divide="ignore", invalid="ignore"):
        return decibels(np.minimum(largest / power(scale), 1))
