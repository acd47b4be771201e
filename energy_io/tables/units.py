"""Units of power, energy, price and temperature, alone or inside a column's name."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from gridveil.energy_io.tables.words import mentions, plain, words

Dimension = Literal["power", "energy", "price", "temperature", "ratio"]

_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CENTS = "ct cts cent cents eurocent eurocents eurct centime centimes centimos centesimi centavos pence ore øre rappen"
_HUNDREDTHS = f"{_CENTS} c p gbx rp gr snt"
_CURRENCIES = "eur euro euros usd gbp chf nok sek dkk pln czk huf ron bgn aud cad nzd jpy cny inr brl kr currency"
_SIGNS = str.maketrans({"€": " EUR ", "$": " USD ", "£": " GBP ", "¥": " JPY ", "¢": " ct ", "/": " per "})
_SPELLED_OUT = (
    (r"\bkilo ?(?=watt)", "k"),
    (r"\bmega ?(?=watt)", "m"),
    (r"watt(?=hours?\b)", "watt "),
    (r"\b([km]?)watts?\b", r"\1w"),
    (r"\b([kmg]) (wh?)\b", r"\1\2"),
    (r"\b([kmg]?w) (h|hours?)\b", r"\1h"),
)
_PER = ("per", "pro", "je", "par")
_BRACKET = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_MULTIPLIER = re.compile(
    r"(?<![a-z])[x×*] ?1[0.,]|\b10 ?(?:\^|\*\*|[²³⁴⁶])|\b1e\d"  # x1000, 10^3, 1e3
    r"|['’]000|\b000s|[\[(]1[0.,' ]*00[\])]"  # '000, 000s, (1000)
    r"|(?<![\w.,])(?:1[0.,' ]*0|0[.,]0*1) ?[kmg]?wh?\b(?! ?[\[(])"  # 1000 kWh, unless the unit follows in brackets
    r"|[十百千万萬億천만] ?[kmg]?w|тыс|млн|\b(?:thousands?|tausend|tsd|milliers?|millions?|mio)\b",
    re.I,
)
_NO_MULTIPLIER = re.compile(r"\d+[ -]?(?:min\w*|h\b|hours?\b|%)|\b[lp]\d+\b", re.I)
_QUALIFIERS = "in en actual avg average mean max min peak total net netto gross brutto ac dc el ht ttc vat power energy"
_OTHER_UNITS = re.compile(
    r"%|[\[(_ ](?:amps?|amperes?|volts?|kvah?|k?varh?|percent|pct)\b|[\[(](?:a|v|va|ah|km|mi)[\])]|_a$"
    r"|/ ?(?:100 ?)?(?:km|mi)\b|/ ?m\^?[2²]|[\[(](?:[cm]?m|m/s|km/h|hpa|hz|kg|°|s|min|wmo code)[\])]",
    re.I,
)
PRICE_WORDS = "price* *price *preis* prix pris* *pris prijs precio prezzo tarif* cost* rate lmp lbmp rrp"
CURRENCY = "[€$£¥¢]|" + "|".join([*_CURRENCIES.split(), "ct"])


@dataclass(frozen=True)
class Unit:
    """A unit, and how its values convert: times `factor`, plus `shift`."""

    name: str
    dimension: Dimension
    factor: float
    """To kW, kWh, per kWh or °C."""
    shift: float = 0


PLAIN_NUMBER = Unit("none", "ratio", 1)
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
    if has_multiplier(name):
        return None
    is_price, found = mentions(name, PRICE_WORDS), _words(name)
    brackets = _BRACKET.findall(plain(name))
    # Beside kWh, a bracketed c is a cent or a phase, not a temperature.
    is_electrical = is_price or any(map(_electrical, found))
    for bracket in reversed(brackets):
        unit = parse_unit(bracket)
        if (
            unit
            and not (is_price and unit.dimension == "energy")
            and not (is_electrical and unit.dimension == "temperature")
        ):
            return _with_money(unit, found, brackets)
    is_temperature = "°" in name or (not is_electrical and (mentions(name, "temp*") or len("".join(found[-1:])) > 1))
    if found and found[-1] in _TEMPERATURES and is_temperature:
        return _TEMPERATURES[found[-1]]
    unit = _electrical_in(found, is_price)
    return _with_money(unit, found, brackets) if unit else None


def has_multiplier(name: str) -> bool:
    """Whether a number or an unknown word may scale the unit, as in `(1000 kWh)` and `(万kW)`."""
    for bracket in _BRACKET.findall(plain(name)):
        found = _words(_NO_MULTIPLIER.sub(" ", bracket))
        place = next((n for n, word in enumerate(found) if _electrical(word)), None)
        if place is None:
            continue
        known = f"{_QUALIFIERS} {_HUNDREDTHS} {_CURRENCIES}".split() + list(_PER)
        if any(map(str.isdigit, found)) or (place and found[place - 1] not in known):
            return True
    return bool(_MULTIPLIER.search(name))


def measures_something_else(name: str) -> bool:
    """Whether a name such as `Max power (A)` or `Energy (%)` gives a unit that is none of ours."""
    return not unit_in_name(name) and bool(_OTHER_UNITS.search(name))


def _with_money(unit: Unit, found: list[str], brackets: list[str]) -> Unit | None:
    """A price that names no money beside its unit may name it elsewhere, as in `Price per kWh (p)`."""
    if not unit.name.startswith("per "):
        return unit
    alone = [bracket[0] for bracket in map(_words, brackets) if len(bracket) == 1 and not _electrical(bracket[0])]
    leading = [bracket[0] for bracket in map(_words, brackets) if bracket]
    after_in = [word for before, word in pairwise(found) if before in ("in", "en")]
    if set(_CENTS.split()) & set(found) or set(_HUNDREDTHS.split()) & {*leading, *after_in, found[-1]}:
        return Unit(unit.name.replace("per ", "ct/"), "price", unit.factor / 100)
    return unit if set(alone) <= set(f"{_CURRENCIES} {_QUALIFIERS}".split()) else None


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
    is_hundredth = is_hundredth or not set(_CENTS.split()).isdisjoint(found)
    label = "ct/" if is_hundredth else f"{money.upper()}/" if is_currency and len(money) == 3 else "per "
    return Unit(label + unit.name, "price", (0.01 if is_hundredth else 1) / unit.factor)
