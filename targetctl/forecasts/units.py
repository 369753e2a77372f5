"""Telling different spellings of a unit from different units."""

import re
from collections import Counter

_SPELLINGS = {
    "m": "metre metres meter meters gpm",
    "s": "sec second seconds",
    "K": "kelvin Kelvin degK deg_K degree_K degrees_K",
    "degC": "celsius Celsius deg_C degree_C degrees_C degree_Celsius degrees_celsius °C",
    "Pa": "pa pascal pascals Pascal",
    "hPa": "hpa mb mbar millibar millibars hectopascal hectopascals",
    "kt": "kts knot knots",
    "%": "percent",
}
_SYMBOLS = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}
_FACTOR = r"(/?)\s*([A-Za-z_%°]+)(?:\*\*|\^)?([+-]?\d+)?[\s.*]*"


def symbol(units: str) -> str:
    return _SYMBOLS.get(units.strip(), units.strip())


def same_units(first: str, second: str) -> bool:
    """Whether two units are equal with no conversion. Unstated units agree with any.

    >>> same_units("m s**-1", "m/s"), same_units("K", "degC")
    (True, False)
    """
    return not first or not second or _powers(first) == _powers(second)


def _powers(units: str) -> dict[str, int]:
    text = units.strip().replace(" per ", "/")
    if text in ("1", "(0 - 1)", "fraction", "dimensionless"):
        return {}
    text = text.removeprefix("1") if text.startswith("1/") else text
    if re.sub(_FACTOR, "", text):
        return {text: 1}
    powers: Counter[str] = Counter()
    for divided, name, power in re.findall(_FACTOR, text):
        powers[symbol(name)] += int(power or 1) * (-1 if divided else 1)
    return {name: power for name, power in powers.items() if power}
