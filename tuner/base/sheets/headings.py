"""What the headings of a table of results mean, in English, Spanish and Portuguese."""

import re

from tuner.base.sheets.labels import STATISTIC_OF, words_of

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
        r"|execucao|rodada|seed|semilla|semente|trial|prueba)s?( (no|id|number))?"
    ),
    "best known": (
        r"bks|bkv|bk|opt|optimum|optimal|optim[oa]|otim[oa]|best known|mejor (\w+ )?conocid[oa]"
        r"|melhor (\w+ )?conhecid[oa]|(best known|optimal|optimum) \w+|(valor|solucion) optim[oa]"
    ),
    "description": (
        r"[nmkqve]|id|no|nro|num|size|dim|dimension|tamano|tamanho|customers|clientes|nodes|nodos"
        r"|cities|ciudades|cidades|jobs|machines|vertices|edges|capacity|capacidad|capacidade|depots"
        r"|depositos|[lu]b|(lower |upper )?bound|cota( \w+)?|class|clase|group|grupo|type|tipo|year"
        r"|escenario|scenario|cenario|unnamed \d+|index|rank|winner|ganador|vbs"
    ),
}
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
_FILLER_WORDS = """de del do of f function funcion funcao computacional estandar standard st padrao
execution ejecucion computation wall solution solucion for the para la por per instance instancia
found encontrado encontrada virtual all across"""
_FILLERS = set(_FILLER_WORDS.split())
_REPLICATE = re.compile(
    r"(.*?)(?:^|[\s_.(-])(?:r|rep|replicate|replication|r[eé]plica|repetition|repetici[oó]n"
    r"|repeti[cç][aã]o|run|corrida|ejecuci[oó]n|execu[cç][aã]o|rodada|seed|semilla|semente|trial"
    r"|prueba)[\s_.#-]*(\d+)\)?",
    re.IGNORECASE,
)


def role_of(heading: str) -> str | None:
    words = " ".join(words_of(heading)) or "no" * (heading.strip() == "#")
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, words)), None)


def split_replicate(heading: str) -> tuple[str, int | None]:
    """`GA run 2` gives GA and 2."""
    match = _REPLICATE.fullmatch(heading[:200])
    return (match[1].strip(" _.-"), int(match[2])) if match else (heading, None)


def split_measure(heading: str) -> tuple[str, set[str]]:
    """`GA avg time (s)` gives GA, and mean and time."""
    if re.search(r"(best|worst).?(fit|first)|(best|first).improv|max.?min|min.?max", heading, re.I):
        return heading, set()  # names of algorithms
    heading, seconds = re.subn(r"[(\[]\s*(s|min|h)\s*[)\]]", " ", heading)
    rest, measures = [], {"time"} if seconds else {"gap"} if "%" in heading else set()
    for part in re.findall(r"[^\s_()\[\]%:,]+", heading):
        word = "".join(words_of(part))
        if measure := MEASURE_OF.get(word) or (word != "dp" and STATISTIC_OF.get(word)):
            measures.add(measure)
        elif word and word not in _FILLERS:
            rest.append(part)
    return (" ".join(rest), measures) if measures else (heading, measures)


def quantity_of(heading: str) -> str | None:
    """What a heading such as `Tiempo (s)` measures, if it says that and nothing else."""
    rest, measures = split_measure(heading)
    return None if rest else next((name for name in _MEASURE_WORDS if name in measures), None)
