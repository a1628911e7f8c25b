"""Recorded sweeps of one port, where rolling the antenna by 90° stands in for port b."""

from rangectl.model.probe import PORT_B_DEG
from rangectl.polarization.ellipse import Real
from rangectl.recordings.recording import Recording

_ONE_PORT_ADVICE = (
    "With port a alone, give the antenna on boresight at two rolls 90° apart, such as 0 and 90. "
    "If the probe was turned, give its sweep at 90° as port b. For the gain in one polarization, "
    "write `gain_only: true` under `measurement`"
)


def require_rolled(recording: Recording, partners: dict[int, int]) -> None:
    angles_deg, seen = recording.angles_deg.tolist(), set()
    for index, (azimuth, elevation, roll) in enumerate(angles_deg):
        if azimuth or elevation:
            raise recording.refuse(
                index, f"has no port b, and is off boresight. {_ONE_PORT_ADVICE}"
            )
        if roll in seen:
            raise recording.refuse(index, f"roll {roll:g}° is given twice")
        seen.add(roll)
    paired_deg = {_turn_deg(angles_deg[index][2]) for pair in partners.items() for index in pair}
    for index, (_, _, roll) in enumerate(angles_deg):
        if index in partners and recording.is_one_sweep((index, 0), (partners[index], 0)):
            raise recording.refuse(partners[index], "names the same file as the roll 90° before it")
        if _turn_deg(roll) not in paired_deg:
            why = f"has no port b, and no other roll is 90° from {roll:g}°"
            raise recording.refuse(index, f"{why}. {_ONE_PORT_ADVICE}")


def _turn_deg(roll_deg: float) -> float:
    return round(roll_deg % 360, 6) % 360


def find_partners(angles_deg: Real) -> dict[int, int]:
    """For each position that has one, the position in the same direction with 90° more roll."""
    places: dict[tuple[float, float, float], int] = {}
    for index, (azimuth, elevation, roll) in enumerate(angles_deg.tolist()):
        places.setdefault((azimuth, elevation, _turn_deg(roll)), index)
    wanted = ((az, el, _turn_deg(roll + PORT_B_DEG)) for az, el, roll in angles_deg.tolist())
    return {index: places[place] for index, place in enumerate(wanted) if place in places}
