"""What analyzers and chambers call the columns of their readings."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache

from rangectl.formats.sweeps.traces import UNNAMED
from rangectl.formats.tables import headings
from rangectl.formats.tables.headings import Column, Heading, HeadingOf, words_of
from rangectl.model import units
from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.system.text import plain_signs

LINEAR = "linear"
ANALYZERS_MAG = "mag"
"""This is the unit of a title such as S21(MAG): linear on an analyzer, and elsewhere dB."""
_DECIBELS = ("db", "dbm", "dbi", "dbic", "dbv", "dbuv", "dbµv")
LEVEL = units.Dimension("a level in dB", "-40 dB", dict.fromkeys((*_DECIBELS, "lin", LINEAR), 1))
DIMENSIONS = {
    "frequency": units.FREQUENCY,
    **{name: axis.dimension for name, axis in SCAN_AXES.items()},
    "magnitude": LEVEL,
    "phase": units.ANGLE,
    **dict.fromkeys(("real", "imaginary"), units.COUNT),
}
PORT_WORDS = {
    **dict.fromkeys(("a", "0", "h", "hor", "horiz", "horizontal", "hpol"), "a"),
    **dict.fromkeys(("ex", "theta", "etheta", "eth", "eθ", "θ"), "a"),
    **dict.fromkeys(("b", "90", "v", "ver", "vert", "vertical", "vpol"), "b"),
    **dict.fromkeys(("ey", "phi", "ephi", "eph", "eφ", "φ"), "b"),
}

_PARTS = {
    **dict.fromkeys(("magnitude", "mag", "amplitude", "amp", "ampl", "level", "abs"), "magnitude"),
    **dict.fromkeys(("logmag", "mlog", "log", "linmag", "mlin", "lin", LINEAR), "magnitude"),
    **dict.fromkeys(("gain", "power", "betrag", "pegel"), "magnitude"),
    **dict.fromkeys(("phase", "ph", "phas", "pha", "angle", "ang", "arg", "cang"), "phase"),
    **dict.fromkeys(("real", "re"), "real"),
    **dict.fromkeys(("imaginary", "imag", "im"), "imaginary"),
}
_IDLE = re.compile(r"transmission|response|part|in|of|unwrap(ped)?|expanded|value|u|e|pol|port")
"""These words of a title do not change what its column is."""
_S_PARAMETER = r"s[\s\[(]*([1-9])\s*[,;_]?\s*([1-9])(?!\d)"
_RATIO = r"\b([a-d]\d?/[abr]\d?)(?:\s*[,_(]\s*\d)?"
_TRACE_NUMBER = r"tr(?:c|ace)?\s*(\d{1,3})"
_NAMED = headings.by_names(
    {
        "frequency": headings.FREQUENCY,
        **headings.AXIS_COLUMNS,
        "port": Column(
            ("port", "probe", "probe_angle", "probe_port", "probe_pol", "probe_polarization"),
            units.ANGLE,
            ("pol", "polarization", "polarisation", "pol_angle", "polarization_angle", "chi"),
        ),
        "file": Column(("file", "filename", "file_name", "path", "sweep_file")),
        "a": Column(
            ("a", "port_a", "file_a", "a_file"), None, ("h", "horizontal", "file_h", "h_file")
        ),
        "b": Column(
            ("b", "port_b", "file_b", "b_file"), None, ("v", "vertical", "file_v", "v_file")
        ),
        "real": Column((), units.COUNT, ("i",)),
        "imaginary": Column((), units.COUNT, ("q",)),
        "stage": Column(("stage",)),
        "time": Column(("time", "time1", "stimulus_s", "stimulus_ns", "trigger"), units.DURATION),
    }
)


def trace_name(text: str) -> str:
    """Return the trace name of an array in a CITI or MDIF file: S[2,1] is S21."""
    if match := re.fullmatch(rf"{_S_PARAMETER}[\])]?", text):
        return f"S{match[1]}{match[2]}"
    if match := re.fullmatch(_RATIO, text):
        return match[1].upper()
    return UNNAMED if text == "s" else text.upper()


def _part(title: str, ports: Mapping[str, str]) -> Heading | None:
    """Read a title such as `S21(DB)`, `re:Trc1_S21`, `ang_deg(S(2,1))`, `Phase H` or `Level`."""
    text, name = plain_signs(title).lower(), UNNAMED
    # On an R&S analyzer, a trace may have been given a name in place of Trc1.
    text = re.sub(r"^(re|im|db|mag|ang):(?!mem|trc).*_(?=s\d\d$)", r"\1:trc99_", text)
    numbered, text = re.search(_TRACE_NUMBER, text), re.sub(_TRACE_NUMBER, " ", text)
    if match := re.search(_S_PARAMETER, text) or re.search(_RATIO, text):
        name = f"S{match[1]}{match[2]}" if match.lastindex == 2 else match[1].upper()
        text = text.replace(match[0], " ", 1)
    text = re.sub(
        r"(?<=[a-z])\d\b", lambda each: f" {each[0]}" if each[0] in ports else each[0], text
    )
    words = [each for each in words_of(text) if each in ports or not _IDLE.fullmatch(each)]
    if not name and (port := next((each for each in words if each in ports), None)):
        name, at = ports[port], words.index(port)
        del words[at : at + 1 + (port.isdigit() and words[at + 1 : at + 2] == ["°"])]
    words = [re.sub(r"(?<=[a-z])\d$", "", each) for each in words]
    level, angle = ([w for w in words if w in each] for each in (_DECIBELS, units.ANGLE.scales))
    named = [each for each in words if each not in (*level, *angle)]
    keys = {_PARTS.get(each) for each in named}
    keys |= {key for key, given in (("magnitude", level), ("phase", angle)) if given}
    if not words and len(name) > 1:
        keys = {"magnitude"}
    if len(keys) != 1 or (key := keys.pop()) is None:
        return None
    unit, rank = "".join([*level, *angle][:1]), int(bool({"gain", "power"} & set(named)))
    if key == "magnitude" and not unit:
        if {"lin", LINEAR, "linmag", "mlin"} & set(named):
            unit, rank = LINEAR, 1
        elif {"log", "logmag", "mlog"} & set(named):
            unit = "db"
        elif len(name) > 1 and {"mag", "abs"} & set(named):
            unit, rank = ANALYZERS_MAG, 1
    if key == "phase":
        unit = unit or ("deg" if numbered else "")
        # `Angle`, or degrees alone, could be an axis.
        key = key if name or any(each.startswith("ph") for each in named) else "angle"
        rank = int("unwrap" in text or "expanded" in text)
    # Of two traces of one parameter, the first is used.
    rank += 2 * int(numbered[1]) if numbered else 0
    return Heading(key, DIMENSIONS.get(key, units.ANGLE), unit, name, rank)


def _heading(title: str, ports: Mapping[str, str]) -> Heading | None:
    if len(title) > 100:
        return None
    if heading := _NAMED(title):
        return replace(heading, dimension=None) if heading.key in ("port", "time") else heading
    return _part(title, ports)


@lru_cache(4096)
def usual_heading(title: str) -> Heading | None:
    return _heading(title, PORT_WORDS)


def with_stated(columns: Mapping[str, str], ports: Mapping[str, str]) -> HeadingOf:
    """Put the plan's titles first. A column that would mean the same as one is passed over."""
    taken = {*columns, *(polar for polar, axis in POLAR_AXES.items() if axis in columns)}
    if columns.keys() & {"real", "imaginary"}:
        taken |= {"magnitude", "phase", "angle"}

    @cache
    def heading_of(title: str) -> Heading | None:
        for key, stated in columns.items() if words_of(title) else ():
            # Either the title or the plan may give the unit.
            dimension = units.ANGLE if key == "port" else DIMENSIONS.get(key)
            own, unit = headings.without_unit(words_of(title), dimension)
            wanted, said = headings.without_unit(words_of(stated), dimension)
            if own == wanted and not (unit and said and unit != said):
                unit = unit or said or {"magnitude": "db", "phase": "deg"}.get(key, "")
                return Heading(key, DIMENSIONS.get(key), LINEAR if unit == "lin" else unit, rank=-1)
        heading = _heading(title, ports)
        return None if heading is None or heading.key in taken else heading

    return heading_of
