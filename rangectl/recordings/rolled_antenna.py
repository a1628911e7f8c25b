"""Recorded sweeps of one port, where rolling the antenna by 90° stands in for port b."""

from rangectl.model.axes import ROLL
from rangectl.model.probe import PORT_B_DEG
from rangectl.recordings.recording import Recording

_ADVICE = (
    "With port a alone, give the antenna on boresight at two rolls 90° apart, such as 0 and 90. "
    "If the probe was turned, give its sweep at 90° as port b. For the gain in one polarization, "
    "write `gain_only: true` under `measurement`"
)


def _places(recording: Recording, more_roll_deg: float = 0.0) -> list[tuple[float, ...]]:
    values = recording.positions.values.copy()
    values[:, ROLL] = ((values[:, ROLL] + more_roll_deg) % 360).round(6) % 360
    return list(map(tuple, values.tolist()))


def find_partners(recording: Recording) -> dict[int, int]:
    """Return, for each position that has one, the position with 90° more roll."""
    rows = {place: row for row, place in reversed([*enumerate(_places(recording))])}
    turned = _places(recording, PORT_B_DEG)
    return {row: rows[place] for row, place in enumerate(turned) if place in rows}


def require_rolled(recording: Recording, partners: dict[int, int]) -> None:
    if (off := recording.off_boresight).any():
        raise recording.refuse(off.argmax(), f"has no port b, and is off boresight. {_ADVICE}")
    places, rolls_deg = _places(recording), recording.rolls_deg.tolist()
    paired = {places[row] for pair in partners.items() for row in pair}
    for row, roll_deg in enumerate(rolls_deg):
        if roll_deg in rolls_deg[:row]:
            raise recording.refuse(row, f"roll {roll_deg:g}° is given twice")
        if places[row] not in paired:
            why = f"has no port b, and no other roll is 90° from {roll_deg:g}°"
            raise recording.refuse(row, f"{why}. {_ADVICE}")
    for pair in partners.items() if recording.is_by_file else ():
        if len({recording.origin(row, 0).identity for row in pair}) == 1:
            raise recording.refuse(pair[1], "names the same file as the roll 90° before it")
