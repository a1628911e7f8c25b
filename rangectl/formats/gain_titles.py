"""What makers and labs call a standard's gain, and that gain in dBi."""

import re

import numpy as np

from rangectl.parsing import units
from rangectl.parsing.headings import Heading, words_of
from rangectl.polarization.ellipse import Real

_FACTOR, _NUMERIC = "antenna factor", "numeric"
_GAIN = {
    "gain",
    "g",
    "gewinn",
    "antennengewinn",
    "ganancia",
    "guadagno",
    "ganho",
    "増益",
    "增益",
    "利得",
}
_NOT_THE_GAIN = re.compile(
    r"\b(freq\w*|[kmg]?hz|uncert\w*|unc|u|tol\w*|err\w*|dev\w*|delta|diff\w*|rel\w*|ripple|flat\w*"
    r"|cross\w*|x ?pol\w*|cx|min\w*|limit|amp\w*|preamp\w*|lna|cable|corr\w*|direct\w*|back|rear"
    r"|side\w*|noise|t|s m|transmit\w*|taf)\b"
)
_FREE_SPACE_OHM, _LOAD_OHM, _LIGHT = 376.730313, 50.0, 299_792_458.0
_RANKS = {"realized gain": 0, "realised gain": 0, "gain": 1}
_AF = units.Dimension("an antenna factor", "30 dB/m", {"db/m": 1, "db": 1})


def gain_heading(title: str, *, is_stated: bool = False) -> Heading | None:
    """Realized gain ranks first, then any in dBi. `is_stated`: the plan names this title."""
    words = words_of(re.sub(r"(?<=[a-z]{2})(?=dB|G)", " ", title))
    text = " ".join(words)
    if not is_stated and (len(words) > 8 or "±" in title or _NOT_THE_GAIN.search(text)):
        return None
    if re.search(r"\b(af|afe|ant\w* ?fa[ck]tor|k ?fa[ck]tor)\b|\bdb (1 )?m\b", text):
        return Heading("gain", _AF, _FACTOR, rank=-1 if is_stated else 5)
    unit = next((each for each in words if each in units.GAIN.scales), "")
    if not (is_stated or _GAIN & set(words) or unit in ("dbi", "dbic", "dbd")):
        return None
    if not unit and {"numeric", "linear", "lin", "ratio", "abs"} & set(words):
        return Heading("gain", units.COUNT, _NUMERIC, rank=-1 if is_stated else 4)
    if not (is_stated or unit or "gain" in words):
        return None
    rank = (
        3 if unit == "dbd" else _RANKS.get(" ".join(w for w in words if w not in (unit, "in")), 2)
    )
    return Heading("gain", units.GAIN, unit, rank=-1 if is_stated else rank)


def in_dbi(values: Real, heading: Heading, frequency_hz: Real) -> Real:
    """An antenna factor is field strength over the voltage across 50 Ω: G = 4πη / (R λ² AF²)."""
    with np.errstate(all="ignore"):
        if heading.unit == _NUMERIC:
            return np.where(values <= 0, -np.inf, 10 * np.log10(values))
        if heading.unit == _FACTOR:
            at_unity = 4 * np.pi * _FREE_SPACE_OHM / _LOAD_OHM * (frequency_hz / _LIGHT) ** 2
            return np.asarray(10 * np.log10(at_unity) - values)
    return values


def conversion_text(heading: Heading) -> str:
    return {
        _FACTOR: "an antenna factor into 50 Ω",
        _NUMERIC: "a ratio of powers",
        "dbd": "dBd, to which 2.15 dB is added",
    }.get(heading.unit, "dBi")
