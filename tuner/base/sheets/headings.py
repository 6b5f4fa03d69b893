"""Interprets the column headings of a table of results, in English, Spanish and Portuguese."""

import re

from tuner.base.sheets.labels import STATISTIC_OF, words_of

# Maps each role that a column can have to a pattern of its headings, as `words_of` spells them.
_ROLES = {
    "instance": (
        r"(test )?(instances?|instancias?|inst|problems?|problemas?|datasets?|data sets?"
        r"|benchmarks?|files?|archivos?|arquivos?|cases?|casos?|graphs?|grafos?|functions?|block"
        r"|bloque|bloco)( (name|id|no|i|de prueba|de teste))?"
    ),
    "algorithm": (
        r"algorithms?|algoritmos?|algo?|solvers?|methods?|metodos?|(meta)?heuristic[as]*|entry"
        r"|versions?|versao|variante?s?|config|configuration|configuracion|configuracao|approach"
        r"|authors?|autor(es)?|treatment|tratamiento|tratamento"
    ),
    "replicate": (
        r"(rep|replicate|replication|replica|repetition|repeticion|repeticao|run|corrida|ejecucion"
        r"|execucao|execution|rodada|seed|semilla|semente|trial|prueba)s?( (no|id|number))?"
    ),
    "best known": (
        r"bks|bkv|bk|opt|optimum|optimal|optim[oa]|otim[oa]|best known|mejor (\w+ )?conocid[oa]"
        r"|melhor (\w+ )?conhecid[oa]|(best known|optimal|optimum) \w+|(valor|solucion) optim[oa]"
        r"|[fz] ?(min|opt|best|ref)|ref|reference|referencia|best (lit|literature|[lu]b)"
    ),
    "description": (
        r"[nmkqve]|id|no|nro|num|size|dim|dimension|tamano|tamanho|customers|clientes|nodes|nodos"
        r"|cities|ciudades|cidades|jobs|machines|vertices|edges|capacity|capacidad|capacidade|depots"
        r"|depositos|[lu]b|(lower |upper )?bound|cota( \w+)?|class|clase|group|grupo|type|tipo|year"
        r"|escenario|scenario|cenario|unnamed \d+|index|rank|winner|ganador|vbs"
    ),
}
# Maps each quantity to the words that name it. If a heading names several, the first here wins.
_MEASURE_WORDS = {
    "gap": "gap gaps rpd arpd variacion variacao diff difference diferencia improvement mejora",
    "time": "time times tiempo tempo cpu runtime seconds secs sec segundos seg ms duration",
    "steps": "iterations iters iter iteraciones iteracoes evaluations evals evaluaciones",
    "vehicles": "vehicles vehiculos veiculos veh nv routes rutas rotas trucks camiones",
    "distance": "distance distancia dist td length longitud",
    "cost": (
        "cost costs costo costos coste custo objective objetivo obj fo value valor result "
        "resultado fitness makespan score"
    ),
}
MEASURE_OF = {word: name for name, words in _MEASURE_WORDS.items() for word in words.split()}
# Words that accompany a quantity in a heading, and so are not part of an algorithm's name.
_FILLER_WORDS = """de del do of f function funcion funcao computacional estandar standard st padrao
execution ejecucion computation wall solution solucion for the para la por per instance instancia
found encontrado encontrada virtual all across"""
_FILLERS = set(_FILLER_WORDS.split())
# Quantities of which more is better.
_GAIN_WORDS = """profit profits accuracy reward saving savings hypervolume hv utility throughput
recall precision auc revenue lucro ganancia beneficio ahorro"""
_METRIC_COLUMN = re.compile(r"(metric|measure|indicator|statistic|stat|metrica|medida) ?(name)?")
_HYPHENED_MEASURE = re.compile(r"-(time|obj|cost|gap)$", re.IGNORECASE)
_REPLICATE = re.compile(
    r"(.*?)(?:^|[\s_.(-])(?:r|rep|replicate|replication|r[eé]plica|repetition|repetici[oó]n"
    r"|repeti[cç][aã]o|run|corrida|ejecuci[oó]n|execu[cç][aã]o|rodada|seed|semilla|semente|trial"
    r"|prueba)[\s_.#-]*(\d+)\)?",
    re.IGNORECASE,
)


def role_of(heading: str) -> str | None:
    """Returns what a column with this heading holds, or None if the heading is not recognised.

    The roles are "instance", "algorithm", "replicate", "best known", and "description" for a column
    that is not a result, such as an instance's size.
    """
    if re.fullmatch(r"[fzFZ]\*", heading.strip()):
        return "best known"
    heading = re.sub(r"(?<=[a-z])(?=I[dD]$)", " ", heading.strip())  # as in ExecutionId
    words = "no" if heading.strip() == "#" else " ".join(words_of(heading))  # "no" as in "No."
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, words)), None)


def split_replicate(heading: str) -> tuple[str, int | None]:
    """Splits the replicate's number off a heading: `GA run 2` gives `("GA", 2)`.

    A heading without such a number is returned whole, with None.
    """
    match = _REPLICATE.fullmatch(heading[:200])
    return (match[1].strip(" _.-"), int(match[2])) if match else (heading, None)


def split_measure(heading: str) -> tuple[str, set[str]]:
    """Splits a heading into a name, and the quantities and statistics that the heading mentions.

    `GA avg time (s)` gives `("GA", {"mean", "time"})`. A heading that mentions none is returned
    with an empty set.
    """
    if re.search(r"(best|worst).?(fit|first)|(best|first).improv|max.?min|min.?max", heading, re.I):
        return heading, set()  # in "best fit" or "max-min", these words name an algorithm
    heading, seconds = re.subn(r"[(\[]\s*(s|min|h)\s*[)\]]", " ", heading)
    rest, measures = [], {"time"} if seconds else {"gap"} if "%" in heading else set()
    for part in re.findall(r"[^\s_()\[\]%:,]+", _HYPHENED_MEASURE.sub(r" \1", heading)):
        word = "".join(words_of(part))
        # "DP" may be the Portuguese "desvio padrão", but here it is taken as dynamic programming.
        if measure := MEASURE_OF.get(word) or (word != "dp" and STATISTIC_OF.get(word)):
            measures.add(measure)
        elif word and word not in _FILLERS:
            rest.append(part)
    return (" ".join(rest), measures) if measures else (heading, measures)


def quantity_of(heading: str) -> str | None:
    """Returns the quantity that a heading names: "time" for `Tiempo (s)`.

    The result is None if the heading names no quantity, or also names something else, such as an
    algorithm.
    """
    rest, measures = split_measure(heading)
    return None if rest else next((name for name in _MEASURE_WORDS if name in measures), None)


def names_a_gain(heading: str) -> bool:
    """Returns whether a heading names a quantity of which more is better, such as a profit."""
    return not set(words_of(heading)).isdisjoint(_GAIN_WORDS.split())


def names_metrics(heading: str, labels: list[str]) -> bool:
    """Returns whether a column's labels say which quantity each row holds."""
    quantities = {quantity_of(label) or names_a_gain(label) for label in labels}
    return bool(_METRIC_COLUMN.fullmatch(" ".join(words_of(heading)))) or (
        len(quantities) > 1 and bool(quantities & {"time", "cost", "gap"})
    )
