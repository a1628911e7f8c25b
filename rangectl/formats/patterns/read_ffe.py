"""A FEKO far-field file: blocks of `#` keys, quoted column names and rows."""

import re

from rangectl.formats.patterns.collected import (
    NO_MISMATCH,
    Collected,
    complex_pairs,
    scaled_to_level,
)
from rangectl.formats.tables.lines import Lines
from rangectl.formats.tables.numbers import numbers_in
from rangectl.model.field import GainScale
from rangectl.model.findings import note
from rangectl.plan.measurement import MAX_POSITIONS
from rangectl.polarization.ellipse import rotate

_COLUMNS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_SCALES = {
    "directivity": GainScale.DIRECTIVITY,
    "gain": GainScale.ISOTROPIC,
    "realized gain": GainScale.ISOTROPIC,
    "realised gain": GainScale.ISOTROPIC,
    "far field values": GainScale.UNKNOWN,
}
_OWN_FRAME = ("origin", "u-vector", "v-vector")


def _block_head(lines: Lines) -> tuple[dict[str, str], list[str]]:
    keys, names = {}, list[str]()
    while lines.peek().startswith(("#", "**")):
        line = lines.take().lower()
        if line.lstrip("# \t").startswith('"'):
            names = names or re.findall(r'"([^"]*)"', line.replace("'", ""))
        elif line.startswith("#"):
            key, _, value = line.lstrip("#").partition(":")
            keys[key.strip()] = value.strip()
    return keys, names


def _number(lines: Lines, keys: dict[str, str], key: str) -> float:
    try:
        (value,) = numbers_in(keys[key.lower()], 1)
    except (KeyError, ValueError):
        raise lines.error(f"the block above needs `#{key}:` and a number") from None
    return value


def read_ffe(lines: Lines, collected: Collected) -> None:
    """Read a .ffe file. It stores no power, so the fields are scaled to the total's column."""
    while True:
        keys, names = _block_head(lines)
        if len(collected) and not (keys or lines.peek()):
            return
        if not keys:
            raise lines.error("expected the `#` keys of a block", lines.next_number())
        if keys.get("file type", "far field") != "far field" or not set(_COLUMNS) <= set(names):
            raise lines.error("it is no far field in θ and φ, with Re and Im of Etheta and Ephi")
        if (kind := keys.get("result type", "gain")) not in _SCALES:
            raise lines.error(f"its result type is {kind[:30]!r}, which is no antenna's pattern")
        totals = [at for at, name in enumerate(names) if name.endswith("(total)")]
        scale = _SCALES[kind] if totals else GainScale.UNKNOWN
        if len(collected) and scale is not collected.scale:
            raise lines.error("this block has another result type than the first")
        thetas, phis = (
            lines.count(_number(lines, keys, key), key, MAX_POSITIONS)
            for key in ("No. of Theta Samples", "No. of Phi Samples")
        )
        collected.scale = scale
        if kind == "gain" and totals:
            collected.findings.append(NO_MISMATCH)
        if any(each in keys for each in _OWN_FRAME):
            words = "directions and phases are in the frame of FEKO's request"
            collected.findings.append(note("pattern-frame", words))
        collected.begin(_number(lines, keys, "Frequency"))
        table = lines.table(collected.require_room(thetas * phis), len(names))
        own = table[:, [names.index(each) for each in _COLUMNS]]
        fields = rotate(complex_pairs(own[:, 2:]), own[:, 1])
        collected.add(
            own[:, 0], own[:, 1], scaled_to_level(fields, table[:, totals[0]]) if totals else fields
        )
