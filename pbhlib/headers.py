"""What a table's header says: which columns are k and the scalar power, and in what form."""

import re
import unicodedata
from collections.abc import Sequence

from .table_files import Table
from .table_text import TableError, split

CHOOSE = "choose them with columns= (--columns), by name or by number from 0"

_LOG = re.compile(r"^(log_?10|lg|ln|log_?2|log)|_(log10|ln|log)$")
_K = re.compile(r"k(?!3|ind|ey|appa|inetic).*|.*wavenumber.*")
_POWER = re.compile(
    r"(scalar|curvature|primordial|p|power|spectrum|delta2?|k3p)+"
    r"(zeta|z|rr?|s|curv)?(of)?k?2?(array|vals|values|2pi2)?"
)
_NOT_POWER = re.compile(r".*(tensor|err|sigma|index).*|(p|delta2?)(t|h|gw)k?2?|[inr]?|idx|id|row")


def normalise(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower()
    text = text.replace("ζ", "zeta").replace("δ", "delta").replace("−", "-")
    return re.sub(r"^\d+:|\\math\w+|\\cal|\\rm|[\\${}\"']", "", text).strip()


def log_mark(name: str) -> str | None:
    """Return "log10", "ln", another mark such as "log" that gives no usable base, or None."""
    match = _LOG.search(normalise(name))
    mark = match and (match[1] or match[2]).replace("_", "")
    return "log10" if mark == "lg" else mark


def _stem(name: str) -> str:
    """Return a name without its logarithm, unit and punctuation."""
    name = _LOG.sub("", normalise(name)).lstrip(" _([")
    return re.sub(r"[\W_]", "", re.sub(r"\[.*|\((?!k\)).*", "", name))


def _splits(line: str, separator: str | None) -> list[list[str]]:
    """Return the ways in which a line might be a list of names."""
    line = re.sub(r"(?i)^ *(#+|%+|!|//) *(columns? *:)?", "", line)
    # A unit in brackets belongs to the name before it, and "log10" to the name after it.
    words = re.findall(
        r"(?i)(?:\b(?:log10|log|ln) +)?(?:\s*\[[^]]*\]|\s*\([^)]*\)|\s+in\s+\S|\S)+", line
    )
    lists = [split(line, s) for s in (separator, ",", ";") if s and s in line]
    return [*lists, re.split(r"\t+|\s{2,}", line.strip()), [w.strip() for w in words]]


def _names_columns(stems: list[str]) -> bool:
    """Tell names from a title. A word such as "power" alone may be either, but "P_zeta" is not."""
    symbols = [s for s in stems if not re.match("scalar|curv|prim|power|spec", s)]
    return any(_K.fullmatch(stem) or _POWER.fullmatch(stem) for stem in symbols)


def header(table: Table, wanted: Sequence[int | str]) -> tuple[list[str], str]:
    """Return the columns' names, blank if there are none, and the other text above the data."""
    if table.arrays:
        return list(table.arrays), ""
    notes, misfit = table.preamble, None
    for line in reversed(table.preamble[-100:]):
        for names in _splits(line[:10_000], table.separator):
            stems = [_stem(name) for name in names]
            if not (_names_columns(stems) or set(wanted) & set(names)):
                continue
            if len(names) >= table.width and not any(names[table.width :]):
                return names[: table.width], normalise("\n".join(n for n in notes if n != line))
            listed = all(p.fullmatch(s) for p, s in zip((_K, _POWER), [*stems, ""], strict=False))
            if listed and misfit is None:
                misfit = [*names, *[""] * table.width][: table.width]
    # A list of the wrong length still names the columns if it starts with k and the power.
    return misfit or [""] * table.width, normalise("\n".join(notes))


def pick_columns(names: list[str]) -> tuple[int, int] | None:
    """Return the columns of k and of the scalar power, or None if the names say nothing."""
    stems = dict(enumerate(map(_stem, names)))
    k = [i for i, stem in stems.items() if _K.fullmatch(stem)]
    power = [i for i, stem in stems.items() if _POWER.fullmatch(stem)]
    if not k and not power:
        return None
    power = power or [i for i, s in stems.items() if i not in k and not _NOT_POWER.fullmatch(s)]
    if len(k) != 1 or len(power) != 1:
        raise TableError(f"it is not clear which of {names} are k and the scalar power: {CHOOSE}")
    return k[0], power[0]
