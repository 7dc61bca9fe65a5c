"""Reading a curvature spectrum from a user's file."""

import re
from pathlib import Path

import numpy as np

from .checks import Array, allow_underflow, check_positive
from .headers import CHOOSE, header, log_mark, normalise, pick_columns
from .table_files import FileName, Table, blaming, plain
from .table_text import TableError
from .tabulated import Source, Tabulated

_PER_H = re.compile(r"(?<![a-z])h[\s/*_·.]*(per_?)?mpc|mpc\W*(-1\W*)?_?h\b|\bk[/_]?h\b")
_OTHER_UNIT = re.compile(r"(?<![a-z])([gk]?pc|hz|[gm]?ev|[ck]?m|m_?pl?|ah)\b|/\s*k")
_VOLUME = re.compile(r"mpc\W*(h\W*)?(?<!-)3")
_SCALED = re.compile(r"1e[+-]?\d|10 *(\^|\*\*)")
_SAY_LOG = 'say so with log_k= and log_power= (--log-k, --log-power), as "log10", "ln" or "none"'


def _column_index(column: int | str, names: list[str]) -> int:
    if not isinstance(column, str):
        return column
    for known in (names, [re.split(r"\s*\[|\s+\(", name)[0] for name in names]):
        if known.count(column) == 1:
            return known.index(column)
    raise TableError(f"it has no single column named {column!r} among {names}: {CHOOSE}")


def _linear(values: Array, name: str, log: str | None) -> Array:
    mark = log or log_mark(name) or "none"
    if mark not in ("log10", "ln", "none"):
        raise TableError(f"the column {name!r} is a logarithm of unclear base: {_SAY_LOG}")
    with np.errstate(over="ignore"):
        return values if mark == "none" else np.exp(values) if mark == "ln" else 10**values


def _unit_of_k(name: str, notes: str, h: float | None, k_unit: float | None) -> float:
    """Return the column's unit in 1/Mpc. A unit in its own name overrules the other text."""
    if k_unit is not None:
        return k_unit
    if _PER_H.search(name if "mpc" in name else f"{name}\n{notes}"):
        if h is None:
            raise TableError("k is in h/Mpc: give h, as in h=0.674 (--h 0.674)")
    elif h is not None and "mpc" in name:
        raise TableError(f"h was given, but the column {name!r} is in 1/Mpc: leave h out")
    elif "mpc" not in name and (_OTHER_UNIT.search(name) or _SCALED.search(name)):
        raise TableError(f"{name!r} is not in 1/Mpc: give its unit in 1/Mpc as k_unit= (--k-unit)")
    return h or 1.0


def _sorted_rows(table: Table, k: Array, power: Array) -> tuple[Array, Array]:
    """Check the values, sort them by k, and merge repeated rows."""
    if np.mean(power < 0) > 0.5 or np.sum(k < 0) > 1:
        raise TableError(f"the columns look like logarithms: if they are, {_SAY_LOG}")
    table.refuse(np.isinf(k) | np.isinf(power), "a value is infinite: mend or drop the row")
    table.refuse(power < 0, "power cannot be negative: mend the row, or set it to 0")
    table.refuse((k < 0) | ((k == 0) & (power > 0)), "k must be positive: drop the row")
    order = np.argsort(k, kind="stable")[np.sum(k == 0) :]  # 𝒫(0) = 0 goes without saying
    k, power = k[order], power[order]
    repeated = np.diff(np.log(k)) == 0
    if (clash := repeated & ~np.isclose(power[1:], power[:-1], rtol=1e-12, atol=0)).any():
        first = int(clash.argmax())
        raise TableError(
            f"{table.place(*order[first : first + 2])} give k = {k[first]:g} two values of the "
            "power: keep one of them, or write k with more digits"
        )
    if len(k) - repeated.sum() < 2:
        raise TableError("it has fewer than two different values of k: add rows")
    return k[np.append(True, ~repeated)], power[np.append(True, ~repeated)]


@allow_underflow
def read_spectrum(
    path: FileName,
    *,
    columns: tuple[int | str, int | str] | None = None,
    log_k: str | None = None,
    log_power: str | None = None,
    h: float | None = None,
    k_unit: float | None = None,
) -> Tabulated:
    """Read k and the dimensionless curvature power 𝒫_ζ from a text, .npy or .npz file.

    The file may have up to a million rows. Whatever is wrong or ambiguous in it raises a
    `ValueError` with the line, the cause and the remedy.

    Parameters
    ----------
    columns
        The columns of k and 𝒫, by name or by number from 0. By default the header decides,
        and without one they are the first two.
    log_k, log_power
        ``"log10"``, ``"ln"`` or ``"none"``. By default the header decides.
    h
        Says that k is in h/Mpc, and gives h.
    k_unit
        The unit of k in 1/Mpc, whatever the header says.
    """
    options = {"columns": columns, "log_k": log_k, "log_power": log_power, "h": h, "k_unit": k_unit}
    check_positive(h=1 if h is None else h, k_unit=1 if k_unit is None else k_unit)
    if h is not None and k_unit is not None:
        raise ValueError("h and k_unit both set the unit of k: give only one")
    if {log_k, log_power} - {None, "log10", "ln", "none"}:
        raise ValueError('log_k and log_power must be "log10", "ln" or "none"')
    if columns is not None and (isinstance(columns, str | int) or len(set(columns)) != 2):
        raise ValueError(f"columns must be two different names or numbers, not {columns!r}")
    with blaming(path):
        table = Table(path)
        names, notes = header(table, columns or ())
        chosen = [_column_index(c, names) for c in columns] if columns else pick_columns(names)
        k, power = table.columns(chosen or (0, 1))
        if not columns and table.width > 2 and k[0] in (0, 1) and np.all(np.diff(k) == 1):
            raise TableError(
                f"the column taken for k looks like an index, so the columns are unclear: {CHOOSE}"
            )
        k_name, power_name = (normalise(names[i]) for i in chosen or (0, 1))
        if _VOLUME.search(f"{power_name}\n{notes}") or re.search(r"matter|^p_?m\b", power_name):
            raise TableError(
                "the power is in units of volume, or is a matter spectrum: give the dimensionless "
                "curvature spectrum, k^3 P_zeta / (2 pi^2)"
            )
        if _SCALED.search(power_name) and not columns:
            raise TableError(f"{power_name!r} has a scale factor: save the power itself")
        if not (k_name or log_k) and re.search(r"\b(log_?10[ _(]*|(ln|log)[_(])k\b", notes):
            raise TableError(f"the text above the data says that k may be a logarithm: {_SAY_LOG}")
        k = _linear(k, k_name, log_k) * _unit_of_k(k_name, notes, h, k_unit)
        k, power = _sorted_rows(table, k, _linear(power, power_name, log_power))
        if np.trapezoid(np.minimum(power, 1e100), np.log(k)) > 1000:
            raise TableError(
                f"the power reaches {power.max():.3g}, as if in units of volume or in the wrong "
                f"column: give k and the dimensionless curvature spectrum, or {CHOOSE}"
            )
    used = "".join(f", {name}={value!r}" for name, value in options.items() if value is not None)
    call = f"read_spectrum('{plain(path)}'{used})"
    return Tabulated(k, power, source=Source(Path(path).absolute(), table.sha256, call))
