"""Units of power, energy, price and temperature, alone or inside a column's name."""

import re
from dataclasses import dataclass
from typing import Literal

from energy_io.words import mentions, plain, words

Dimension = Literal["power", "energy", "price", "temperature"]

_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_HUNDREDTHS = "c ct cts cent cents eurocent eurocents eurct centimes p pence gbx ore øre rp rappen gr snt"
_CURRENCIES = "eur euro euros usd gbp chf nok sek dkk pln czk huf ron bgn aud cad nzd jpy cny inr brl kr currency"
_SIGNS = str.maketrans({"€": " EUR ", "$": " USD ", "£": " GBP ", "¥": " JPY ", "¢": " ct ", "/": " per "})
_SPELLED_OUT = (
    (r"\bkilo ?(?=watt)", "k"),
    (r"\bmega ?(?=watt)", "m"),
    (r"\b([km]?)watts?\b", r"\1w"),
    (r"\b([kmg]) (wh?)\b", r"\1\2"),
    (r"\b([kmg]?w) (h|hours?)\b", r"\1h"),
)
_PER = ("per", "pro", "je", "par")
PRICE_WORDS = "price* *price *preis* prix pris* *pris prijs precio prezzo tarif* cost* rate lmp"
CURRENCY = "[€$£¥¢]|" + "|".join([*_CURRENCIES.split(), "ct"])


@dataclass(frozen=True)
class Unit:
    name: str
    dimension: Dimension
    factor: float
    """To kW, kWh, per kWh or °C."""
    shift: float = 0


_CELSIUS = Unit("°C", "temperature", 1)
_FAHRENHEIT = Unit("°F", "temperature", 5 / 9, -160 / 9)
_KELVIN = Unit("K", "temperature", 1, -273.15)
_TEMPERATURES = {
    **dict.fromkeys(("c", "celsius", "degc"), _CELSIUS),
    **dict.fromkeys(("f", "fahrenheit", "degf"), _FAHRENHEIT),
    **dict.fromkeys(("k", "kelvin"), _KELVIN),
}


def parse_unit(text: str) -> Unit | None:
    """The unit that is the whole of `text`, such as `kW`, `[ct/kWh]` or `per MWh`."""
    found = _words(text)
    known = {
        *_PER,
        *_HUNDREDTHS.split(),
        *_CURRENCIES.split(),
        *_TEMPERATURES,
        "deg",
        "degree",
        "degrees",
        "h",
    }
    if not all(word in known or _electrical(word) for word in found):
        return None
    if found and found[-1] in _TEMPERATURES and all(word.startswith("deg") for word in found[:-1]):
        return _TEMPERATURES[found[-1]]
    return _electrical_in(found, is_price=False)


def unit_in_name(name: str) -> Unit | None:
    """The unit in `Energy (Wh)`, `kWhDelivered` or `price_eur_mwh`. Brackets count before other words."""
    is_price = mentions(name, PRICE_WORDS)
    for bracket in reversed(re.findall(r"[\[(]([^\[\]()]*)[\])]", plain(name))):
        unit = parse_unit(bracket)
        if unit and not (is_price and unit.dimension == "energy"):
            return unit
    found = _words(name)
    if found and found[-1] in _TEMPERATURES and ("°" in name or len(found[-1]) > 1 or mentions(name, "temp*")):
        return _TEMPERATURES[found[-1]]
    return _electrical_in(found, is_price)


def _words(text: str) -> list[str]:
    text = re.sub(r"\b(?!GBX|ORE|SNT|CTS)[A-Z]{3}(?= ?/ ?[kKMG]?W)", _as_currency, plain(text))
    joined = " ".join(words(text.translate(_SIGNS)))
    for spelling, symbol in _SPELLED_OUT:
        joined = re.sub(spelling, symbol, joined)
    return joined.split()


def _as_currency(code: re.Match[str]) -> str:
    return code[0] if code[0].lower() in _CURRENCIES.split() else "currency"


def _electrical(word: str) -> Unit | None:
    # Milliwatts do not occur at this scale, so `mw` and `MWH` are megawatts in another letter case.
    match = re.fullmatch("([kmg]?)w(h?)", word)
    if not match:
        return None
    prefix, hours = match.groups()
    name = f"{prefix if prefix == 'k' else prefix.upper()}W{hours}"
    return Unit(name, "energy" if hours else "power", _PREFIXES[prefix])


def _electrical_in(found: list[str], is_price: bool) -> Unit | None:
    units = {unit: place for place, word in enumerate(found) if (unit := _electrical(word))}
    if len(units) != 1:
        return None
    [(unit, place)] = units.items()
    before, after = found[:place], found[place + 1 :]
    if after and after[0] in _PER:
        is_hourly = after[1:2] in (["h"], ["hour"]) and unit.dimension == "energy"
        return Unit(f"{unit.name}/h", "power", unit.factor) if is_hourly else None
    is_rate = bool(before) and before[-1] in _PER
    earlier, money = ["", "", *(before[:-1] if is_rate else before)][-2:]
    is_currency = money in _CURRENCIES.split()
    # Letters such as c and p count only beside the unit, as in c/kWh and c€/kWh, or "zone C" would be cents.
    is_hundredth = money in _HUNDREDTHS.split() and (is_rate or is_price or len(money) > 1)
    is_hundredth = is_hundredth or (is_currency and earlier in _HUNDREDTHS.split())
    if not (is_rate or is_hundredth or is_currency or (is_price and unit.dimension == "energy")):
        return unit
    is_unknown_money = is_rate and money and not (is_hundredth or is_currency or mentions(money, PRICE_WORDS))
    if unit.dimension != "energy" or is_unknown_money or (is_currency and earlier in ("k", "m", "mio")):
        return None
    is_hundredth = is_hundredth or not {"ct", "cent", "cents", "pence", "øre", "ore"}.isdisjoint(found)
    label = "ct/" if is_hundredth else f"{money.upper()}/" if is_currency and len(money) == 3 else "per "
    return Unit(label + unit.name, "price", (0.01 if is_hundredth else 1) / unit.factor)
