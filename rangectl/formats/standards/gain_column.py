"""The gain in a standard's table: its usual titles, its column and its unit."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.formats.tables.headings import Heading, words_of
from rangectl.formats.tables.rows import Rows
from rangectl.model import units
from rangectl.model.findings import GAIN, Finding, note
from rangectl.plan.document import fold
from rangectl.polarization.ellipse import Real
from rangectl.polarization.free_space import FREE_SPACE_OHM, SPEED_OF_LIGHT
from rangectl.system.errors import NoSuchColumn

_FACTOR, _NUMERIC = "antenna factor", "numeric"
_GAIN = {"gain", "gewinn", "antennengewinn", "ganancia", "guadagno", "ganho", "增益", "利得"}
_NOT_THE_GAIN = re.compile(
    r"\b(freq\w*|[kmg]?hz|uncert\w*|unc|u|tol\w*|err\w*|dev\w*|delta|diff\w*|relative|ripple"
    r"|flat\w*|cross\w*|x ?pol\w*|cx|min\w*|limit|amp\w*|preamp\w*|lna|cable|corr\w*|direct\w*"
    r"|back|rear|side\w*|noise|t|s m|transmit\w*|taf|system|path|receiver)\b"
)
_AS_FACTOR = re.compile(r"\b(af|afe|acf|ant\w* ?fa[ck]tor|k ?fa[ck]tor)\b|\bdb (1 )?m\b")
_AS_RATIO = {"numeric", "num", "linear", "lin", "ratio", "abs", "factor", "x", "times"}
_USUAL = re.compile(
    r"g|ant\w*|horn|typ\w*|nom\w*|meas\w*|boresight|peak|iso\w*|absolute|reali[sz]ed|cal\w*|total"
    r"|max\w*|standard|std|ref\w*|apparent|on|axis|far|field|free|space|co|pol|in|power|db|value"
    r"|at|\d+[cm]?m?|[cm]?m|meters?|metres?|ft|[hv]|hor\w*|vert\w*"
)
_AS_UNCERTAINTY = re.compile(r"±|\+/-|uncert|toleran|accura|\bunc\b", re.I)
_OF_ANOTHER = re.compile(r"\b(freq\w*|[kmg]?hz|tilt|axial|ar|phase|deg\w*|vswr|cross\w*)\b")
_LOAD_OHM = 50.0
_AF = units.Dimension("an antenna factor", "30 dB/m", {"db/m": 1, "db": 1})
_AGREE_DB = 0.3
UNIT_TEXTS = {
    _FACTOR: "an antenna factor into 50 Ω",
    _NUMERIC: "a ratio of powers",
    "dbd": "dBd, to which 2.15 dB is added",
}
_WITH_UNIT = "with its unit: (dBi), (dBd), (numeric), or (dB/m) for an antenna factor"


def _words(title: str) -> list[str]:
    title = re.sub(r"(?i)\bd b(?=(ic?|d)?\b)", "db", re.sub(r"(?<=[a-z]{2})(?=dB|G)", " ", title))
    return words_of(title)


def _by_unit(words: list[str]) -> Heading:
    """Realized gain ranks first, then dBi, dBd, a ratio and an antenna factor."""
    unit = next((each for each in words if each in ("dbi", "dbic", "dbd")), "")
    if not unit and _AS_FACTOR.search(" ".join(words)):
        return Heading("gain", _AF, _FACTOR, rank=8)
    if unit == "dbd" or (not unit and "dipole" in words):
        return Heading("gain", units.GAIN, "dbd", rank=6)
    if not unit and "db" not in words and _AS_RATIO & set(words):
        return Heading("gain", units.COUNT, _NUMERIC, rank=7)
    name = " ".join(each for each in words if each not in (unit, "db", "in"))
    rank = 0 if name in ("realized gain", "realised gain") else 2 if name == "gain" else 4
    return Heading("gain", units.GAIN, unit, rank=rank + (not unit))


def gain_heading(title: str) -> Heading | None:
    words = _words(title)
    ruled_out = _NOT_THE_GAIN.search(" ".join(words)) and "dipole" not in words
    if len(words) > 8 or "±" in title or ruled_out:
        return None
    heading = _by_unit(words)
    is_named = bool(_GAIN & set(words)) or words == ["g", "db"]
    return heading if is_named or heading.unit not in ("", _NUMERIC) else None


def uncertainty_heading(title: str) -> Heading | None:
    """Read a title such as `Uncertainty (dB)` as the gain's 95% half-width."""
    text = " ".join(_words(title))
    is_other = _OF_ANOTHER.search(text) or re.search(r"%|°|σ", title)
    if not _AS_UNCERTAINTY.search(title) or is_other or re.search(r"\bk 1\b|standard|\bstd", text):
        return None
    return Heading("gain_uncertainty", units.RATIO, rank=1 + ("gain" not in text))


def stated_gain_heading(title: str, stated: str) -> Heading | None:
    """Return a heading if the plan names `title`. The plan may add the unit, or leave it out."""
    own, wanted = _words(title), _words(stated)
    bare, wanted_bare = (_words(re.sub(r"[(\[].*", "", each)) for each in (title, stated))
    adds_unit = bare == wanted_bare and own in (bare, [*bare, "db"])
    if not own or not (own == wanted or adds_unit or bare == wanted):
        return None
    heading = _by_unit(wanted) if _by_unit(wanted).unit else _by_unit(own)
    return replace(heading, rank=-2 if own == wanted else -1)


def choose_gain(rows: Rows, column: str | None, *, needed: bool) -> int | None:
    """Return the place of the gain's column. An empty column is the last choice."""
    table, places = rows.table, rows.table.every("gain")
    titles = ", ".join(map(repr, filter(None, table.titles)))
    if column and not (places := [at for at in places if table.headings[at].rank < 0]):
        raise NoSuchColumn(f"{table.where()}: there is no column {column!r}; there are {titles}")
    filled = [at for at in places if not np.isnan(rows.numbers(at, strict=False)).all()]
    if places := filled or places:
        best = [table.titles[at] for at in table.best(places)]
        advice = f". Name the one to use under `standard`, as in `column: {best[0]!r}`"
        return table.only(places, advice if len(set(best)) > 1 else ". Give them different titles")
    if needed or any(re.match(r"gain(?!.*uncert)", fold(each)) for each in table.titles):
        raise table.refuse(
            f"there is no gain column, among {titles}. Title it like Gain (dBi); or name it under "
            f"`standard`, as in `column: 'G (dBi)'`, {_WITH_UNIT}"
        )
    return None


def in_dbi(values: Real, heading: Heading, frequency_hz: Real) -> Real:
    """Return the gain in dBi. An antenna factor across 50 Ω gives G = 4πη / (R λ² AF²)."""
    with np.errstate(all="ignore"):
        if heading.unit == _NUMERIC:
            return np.where(values <= 0, -np.inf, 10 * np.log10(values))
        if heading.unit == _FACTOR:
            at_unity = 4 * np.pi * FREE_SPACE_OHM / _LOAD_OHM * (frequency_hz / SPEED_OF_LIGHT) ** 2
            return np.asarray(10 * np.log10(at_unity) - values)
    return values


def gain_findings(rows: Rows, places: dict[str, int]) -> Iterator[Finding]:
    """Doubt columns that might have been the gain, and of a unit that the title leaves open."""
    table, gain = rows.table, places.get("gain")
    unused = [at for at in table.passed_over(places.values()) if rows.holds_numbers(at)]
    if gain is None:
        if titles := [table.titles[at] for at in unused if at not in table.headings]:
            words = f"no column was taken as the gain; passed over {', '.join(map(repr, titles))}"
            advice = f"If one is the gain, write {_column_advice(titles[0])}"
            yield note("unread-column", f"{words}. {advice}")
        return
    title, heading = table.titles[gain], table.headings[gain]
    # Realized gain is the one that a range measures, and rightly differs from the others.
    others = [at for at in unused if at in table.every("gain")] if heading.rank > 1 else []
    if rivals := ", ".join(filter(None, (_rival(rows, at, places) for at in others))):
        words = f"the gain could be {title!r} or {rivals}. Name the one to use"
        yield doubt("gains-differ", f"{words}, as in `column: {title!r}` under `standard`", GAIN)
    named = _words(title)
    is_usual = heading.rank < 0 or all(each in _GAIN or _USUAL.fullmatch(each) for each in named)
    other_unit = re.search(r"(?i)\bdbd\b|numeric", table.text[:20_000] + table.text[-2000:])
    causes = {
        "its title is not a usual one": not is_usual,
        "its title gives no unit": not _GAIN & set(named),
        "the file also speaks of another unit": other_unit and len(table.every("gain")) == 1,
    }
    if not heading.unit and (why := next(filter(causes.get, causes), None)):
        words = f"{title!r} may not be the gain in dBi: {why}"
        yield doubt("assumed-unit", f"{words}. If it is, write {_column_advice(title)}", GAIN)


def _column_advice(title: str) -> str:
    bare = re.sub(r"\s*[(\[].*", "", title)
    return f"`column: {bare + ' (dBi)'!r}` under `standard`, {_WITH_UNIT}"


def _rival(rows: Rows, place: int, places: dict[str, int]) -> str:
    """Name an unused column of gain, if it gives another gain."""
    table, title = rows.table, rows.table.titles[place]
    own, other = (
        in_dbi(
            rows.numbers(at, strict=False), table.headings[at], rows.numbers(places["frequency"])
        )
        for at in (places["gain"], place)
    )
    with np.errstate(invalid="ignore"):
        apart_db = np.fmax.reduce(np.abs(own - other))
    return f"{title!r}, which differs by up to {apart_db:.1f} dB" if apart_db > _AGREE_DB else ""
