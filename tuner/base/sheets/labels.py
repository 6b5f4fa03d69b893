"""Cleans and compares the names in a table's cells, and recognises summary rows like `Total`."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

from tuner.base.notes import Caution, some, tell

MOST_COMPARED = 30  # the most frequent labels, in which slips are looked for
_MARKUP = re.compile(
    r"<(b|i|u|em|strong)>(?P<html>.*)</\1>|(?P<mark>\*\*|__|`)(?P<markdown>.+)(?P=mark)"
    r"|\\(?:textbf|textit|emph|underline)\{(?P<latex>.*)\}"
)
# Maps each statistic to its names in English, Spanish and Portuguese, as `words_of` spells them.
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
# Words that may accompany a statistic's name in a label, as in "grand total" or "mean cost".
_QUALIFIER_WORDS = """grand gran general generales geral global all standard st estandar est tipica
tip padrao geometric geometrica arithmetic aritmetica of de del do da value valor cost costo coste
custo gap rank time tiempo tempo final p s m"""
_QUALIFIERS = set(_QUALIFIER_WORDS.split())
# Words that mark a summary row even beside an unknown word, as in "Total GA".
_UNMISTAKABLE = re.compile(r"(sub)?total|average|avg|mean|promedio|desviacion|desvio")
# Spanish and Portuguese words such as "high" and "small", beside which "media" means "medium".
_OF_A_SCALE = re.compile(r"(alt|baj|baix|pequen|chic|cort|larg|curt|long)[oa]s?|grandes?|facil")
# A statistic that is written as a symbol, in Unicode or LaTeX, such as σ or an x with a bar.
_IN_SYMBOLS = re.compile(r"\$?(\\bar\{?x\}?|x\u0304|[σΣ]|S(?=_)|\\sigma)(_\{?\w\}?)?\$?")


def unmarked(text: str) -> str:
    """Removes HTML, Markdown or LaTeX emphasis around the text, and `<sup>` footnote marks."""
    if len(text) > 500 or not any(sign in text for sign in ("<", "*", "\\", "__", "`")):
        return text
    text = re.sub(r"\s*<sup>[^<]*</sup>", "", text)
    while match := _MARKUP.fullmatch(text):
        text = (match["html"] or match["markdown"] or match["latex"] or "").strip()
    return text


def words_of(text: str) -> list[str]:
    """Returns the words of the text in lower case, without accents, punctuation or markup."""
    letters = unicodedata.normalize("NFKD", unmarked(text[:500].strip())).casefold()
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def label_key(label: str) -> str:
    """Returns a key that is equal for labels that differ only in case, spaces or Unicode form."""
    if not label.isascii():
        kept = ("<super>", "<sub>")  # so that x² stays different from x2
        label = "".join(
            c if unicodedata.decomposition(c).startswith(kept) else unicodedata.normalize("NFKD", c)
            for c in label
            if unicodedata.category(c) != "Cf"
        )
    spaced = " ".join(unicodedata.normalize("NFD", label.casefold()).split())
    return re.sub(r"(?<!\d) | (?!\d)", "", spaced)  # a space between digits stays: 1 11 vs 11 1


def joined(labels: Sequence[str], column: str) -> list[str]:
    """Returns the labels, each replaced by the most frequent spelling with the same `label_key`.

    A note tells the user which spellings were merged in the column named `column`.
    """
    spellings = defaultdict(list)
    for label, _ in Counter(labels).most_common():
        spellings[label_key(label)].append(label)
    if pairs := [
        f"{other!r} with {variants[0].strip()!r}"
        for variants in spellings.values()
        for other in variants
        if len(variants) > 1 and other != variants[0].strip()
    ]:
        tell(
            f"In {column}, labels that differ only in case, spaces or Unicode form are joined: "
            f"{some(pairs)}."
        )
    usual = {label: variants[0].strip() for variants in spellings.values() for label in variants}
    return [usual[label] for label in labels]


def tell_slips(labels: Sequence[str], column: str) -> None:
    """Warns of a label that may be a slip for a more frequent one, as `Genetic.` is for `Genetic`.

    Labels that differ in a digit are left alone, since `run 1` and `run 2` are meant to.
    """
    counts, slips = Counter(labels), []
    usual = [label for label, _ in counts.most_common(MOST_COMPARED)]
    for rare in (label for label in counts if 2 * counts[label] <= counts[usual[0]]):
        for common in (label for label in usual if counts[label] >= 2 * counts[rare]):
            a, b = ("".join(words_of(label)) for label in (rare, common))
            if re.findall(r"\d+", rare) == re.findall(r"\d+", common) and _is_slip(a, b):
                slips.append(f"{rare!r} for {common!r}")
        if len(slips) > MOST_COMPARED:
            break
    if slips:
        tell(Caution(f"In {column}, these are kept apart, but may be slips: {some(slips)}."))


def _is_slip(a: str, b: str) -> bool:
    """Whether two words are equal, or are long and differ in one letter or a swap."""
    shortened = [{word[:at] + word[at + 1 :] for at in range(len(word) + 1)} for word in (a, b)]
    return a == b or (min(len(a), len(b)) > 3 and bool(shortened[0] & shortened[1]))


def statistic_of(label: str) -> str | None:
    """Returns the statistic that a row's label names, as a key of STATISTICS, or None.

    For example, `Average` gives "mean", `Desv. estándar` "deviation" and `Total GA` "total". Every
    symbol, even σ, gives "mean".
    """
    label = unmarked(label.strip())
    if _IN_SYMBOLS.fullmatch(label):
        return "mean"
    words = words_of(label)
    named = [STATISTIC_OF[word] for word in words if word in STATISTIC_OF]
    # Alone, "DP" is more likely dynamic programming, and "dev" a development version. With points,
    # "D.E." and "D.P." are the standard deviation in Spanish and Portuguese.
    if not named or words == ["dp"] or words == ["dev"]:
        return "deviation" if words in (["d", "e"], ["d", "p"]) else None
    if all(word in STATISTIC_OF or word in _QUALIFIERS for word in words):
        return named[0]
    ends = [words_of(part) for part in (label.split()[0], label.split()[-1])]
    said = [end[0] for end in ends if len(end) == 1 and _UNMISTAKABLE.fullmatch(end[0])]
    return STATISTIC_OF[said[0]] if said else None


def summaries_among(labels: Sequence[str]) -> set[str]:
    """Returns the labels in a column that name summary rows, such as totals and means.

    If every label names a statistic, they are taken as ordinary names, and the result is empty.
    """
    distinct = set(labels)
    found = {label for label in distinct if statistic_of(label)}
    if any(_OF_A_SCALE.fullmatch(word) for label in distinct for word in words_of(label)):
        found -= {label for label in found if words_of(label) == ["media"]}  # it means "medium"
    return set() if found == distinct else found
