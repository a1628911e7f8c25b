"""A room's scatterers. Each takes the field that leaves the antenna toward it on to the probe."""

import numpy as np

from rangectl.plan.simulation import Chamber, SimulatedAntenna
from rangectl.simulator import fields
from rangectl.simulator.fields import Complex, Design, Real, X, Z


class Scatterers:
    def __init__(self, spec: Chamber, random: np.random.Generator) -> None:
        count = spec.echoes
        self._delay_s = random.uniform(*spec.delay, count)
        cosines = random.uniform(np.cos(np.radians(spec.spread)), 1, count)
        around_deg = random.uniform(0, 360, count)
        aims = fields.turn(Z, around_deg) @ fields.turn(X, np.degrees(np.arccos(cosines)))
        self._toward = aims @ Z
        # A reflection keeps the wave's power, and gives it any polarization and phase.
        mixing = np.zeros((count, 3, 3), complex)
        mixing[:, :2, :2] = np.linalg.qr(random.normal(size=(count, 2, 4)).view(complex)).Q
        mixing *= np.exp(2j * np.pi * random.random((count, 1, 1))) * 10 ** (spec.level / 20)
        self._reflections = mixing @ np.transpose(aims, (0, 2, 1))

    def radiated(
        self, antenna: SimulatedAntenna, pose: Real, frequency_hz: Real, design: Design | None
    ) -> Complex:
        """Return the matrix from the boresight field to the echoes at the probe: (frequency, 3, 3).

        `pose` is one attitude, or one for each frequency.
        """
        toward = np.moveaxis(self._toward @ pose.reshape(-1, 3, 3), 1, 0)
        leaving = fields.radiated(antenna, toward, frequency_hz, design=design)
        each = self._reflections[:, None] @ (pose @ leaving)
        phase = np.exp(-2j * np.pi * frequency_hz * self._delay_s[:, None])
        return np.asarray(np.einsum("ef,efij->fij", phase, each))
