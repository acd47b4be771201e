"""Comparing column names whatever their letter case, accents and punctuation."""

import re
import unicodedata
from functools import lru_cache
from itertools import pairwise

START_WORDS = "start* begin* *starttime from von anfang* debut inicio inizio fra van desde dalle alku* poczatek zacatek"
END_WORDS = (
    "end ends ended ending hourending intervalending periodending ende intervallende periodenende zeitraumende "
    "messende intervalend periodend enddat* endtime* endzeit* endzahler* endstand stop* finish* until till "
    "to bis fin fine slut* til eind* *endtime fim hasta loppu* paatty* koniec konec bitis"
)
_CLOSING_WORDS = ("tot", "do", "ate", "alle", "final")
"""These name an end only as a time's last word: `Data do consumo` is none."""
METER_WORDS = "meter meterstand* reading* cumul* kumul* accumul* *zahler* counter register lifetime today index"
ZONE_WORDS = "timezone zeitzone tz utcoffset"
TIME_WORDS = "time* *time date* *date datum zeit* *zeit mtu tid* fecha heure horodat* epoch unix* ts dt"
_RUN_TOGETHER = re.compile(r"(?i:[km]wh|(?<=energy)wh\b|kw\b|\butc|utc\b)|G?Wh(?![a-z])|(?<![A-Z])[kM]W(?![a-z])")
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt\w*|average|mean)\b", re.I)


def plain(text: str) -> str:
    """The text without accents, and with full-width and no-break forms made ordinary."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def squeezed(name: str) -> str:
    """Only the letters and digits, in lower case."""
    return "".join(filter(str.isalnum, plain(name).casefold()))


def words(name: str) -> list[str]:
    """`UTCTransactionStart` and `utc_transaction_start` give the same three words."""
    text = _RUN_TOGETHER.sub(lambda match: f" {match[0].lower()} ", plain(name))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text)
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


@lru_cache(maxsize=2**14)
def mentions(name: str, vocabulary: str) -> bool:
    """Whether a word of the name, or two in a row, is in the vocabulary. `*` stands for any letters."""
    found = words(name)
    pattern = re.compile(vocabulary.replace("*", ".*").replace(" ", "|"))
    whole_words = set(vocabulary.replace("*", "").split())
    pairs = (first + second for first, second in pairwise(found))
    return any(map(pattern.fullmatch, found)) or not whole_words.isdisjoint(pairs)


def names_an_end(name: str) -> bool:
    """Whether the name of a column of times says that they are ends."""
    last = "".join(words(re.sub(r"[(\[].*", "", name))[-1:])
    return (mentions(name, f"{END_WORDS} he") or last in _CLOSING_WORDS) and not mentions(name, START_WORDS)


def is_total(cell: str) -> bool:
    """Whether a cell labels a row of totals."""
    return bool(_TOTAL.match(cell))
