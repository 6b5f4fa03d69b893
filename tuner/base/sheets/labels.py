"""Names in a table. They are text, and some of them name a summary of the other rows."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

from tuner.base.notes import some, tell

_MARKUP = re.compile(
    r"<(b|i|u|em|strong)>(?P<html>.*)</\1>|\*\*(?P<markdown>.+)\*\*"
    r"|\\(?:textbf|textit|emph|underline)\{(?P<latex>.*)\}"
)
# In English, Spanish and Portuguese, as `words_of` gives them.
STATISTICS = {
    "total": "total totals totales totais subtotal sum suma sumatoria soma somatorio",
    "mean": "average averages avg mean means promedio promedios prom media medias geomean overall",
    "median": "median mediana",
    "deviation": (
        "sd std stdev stddev stdv dev deviation desv desvest desviacion desvio desvpad dp sigma "
        "variance varianza variancia"
    ),
    "min": "min minimum minimo best mejor melhor",
    "max": "max maximum maximo worst peor pior",
    "count": "count wins recuento conteo contagem",
}
STATISTIC_OF = {word: name for name, words in STATISTICS.items() for word in words.split()}
_QUALIFIER_WORDS = """grand gran general generales geral global all standard st estandar est tipica
tip padrao geometric geometrica arithmetic aritmetica of de del do da value valor cost costo coste
custo gap rank time tiempo tempo final p s m"""
_QUALIFIERS = set(_QUALIFIER_WORDS.split())
_UNMISTAKABLE = re.compile(r"(sub)?total|average|avg|mean|promedio|desviacion|desvio")
_OF_A_SCALE = re.compile(r"(alt|baj|baix|pequen|chic|cort|larg|curt|long)[oa]s?|grandes?|facil")
_IN_SYMBOLS = re.compile(r"\$?(\\bar\{?x\}?|x\u0304|[σΣ]|S(?=_)|\\sigma)(_\{?\w\}?)?\$?")


def unmarked(text: str) -> str:
    """Without the bold or underlining of a printed table, or a footnote's mark."""
    if len(text) > 500 or not any(sign in text for sign in "<*\\"):
        return text
    text = re.sub(r"\s*<sup>[^<]*</sup>", "", text)
    while match := _MARKUP.fullmatch(text):
        text = (match["html"] or match["markdown"] or match["latex"] or "").strip()
    return text


def words_of(text: str) -> list[str]:
    """In lower case, without accents or signs."""
    letters = unicodedata.normalize("NFKD", unmarked(text[:500].strip())).casefold()
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def label_key(label: str) -> str:
    """The same for labels that differ only in case, spaces or Unicode form."""
    if not label.isascii():
        kept = ("<super>", "<sub>")  # x² is not x2
        label = "".join(
            c if unicodedata.decomposition(c).startswith(kept) else unicodedata.normalize("NFKD", c)
            for c in label
            if unicodedata.category(c) != "Cf"
        )
    spaced = " ".join(unicodedata.normalize("NFD", label.casefold()).split())
    return re.sub(r"(?<!\d) | (?!\d)", "", spaced)  # 1 11 is not 11 1


def joined(labels: Sequence[str], column: str) -> list[str]:
    """Each label in its most frequent spelling."""
    spellings = defaultdict(list)
    for label, _ in Counter(labels).most_common():
        spellings[label_key(label)].append(label)
    if pairs := [
        f"{other!r} with {own[0].strip()!r}"
        for own in spellings.values()
        for other in own
        if len(own) > 1 and other != own[0].strip()
    ]:
        tell(
            f"In {column}, labels that differ only in case, spaces or Unicode form are joined: "
            f"{some(pairs)}."
        )
    usual = {label: own[0].strip() for own in spellings.values() for label in own}
    return [usual[label] for label in labels]


def statistic_of(label: str) -> str | None:
    """What a label such as `Average`, `Desv. estándar` or `Total GA` says that its row holds."""
    label = unmarked(label.strip())
    if _IN_SYMBOLS.fullmatch(label):
        return "mean"
    words = words_of(label)
    named = [STATISTIC_OF[word] for word in words if word in STATISTIC_OF]
    if not named or words == ["dp"] or words == ["dev"]:  # dynamic programming; a version
        return "deviation" if words in (["d", "e"], ["d", "p"]) else None
    if all(word in STATISTIC_OF or word in _QUALIFIERS for word in words):
        return named[0]
    ends = [words_of(part) for part in (label.split()[0], label.split()[-1])]
    said = [end[0] for end in ends if len(end) == 1 and _UNMISTAKABLE.fullmatch(end[0])]
    return STATISTIC_OF[said[0]] if said else None


def summaries_among(labels: Sequence[str]) -> set[str]:
    """The labels of totals, means and deviations, in a column of names."""
    distinct = set(labels)
    found = {label for label in distinct if statistic_of(label)}
    if any(_OF_A_SCALE.fullmatch(word) for label in distinct for word in words_of(label)):
        found -= {label for label in found if words_of(label) == ["media"]}  # small, medium, large
    return set() if found == distinct else found
