"""What column titles mean, in English, Portuguese, Spanish, French and German."""

import functools
import re
import unicodedata

_WORDS = {
    "job": "job task part product order workpiece board tarefa produto tarea trabajo tache auftrag auftrage",
    "tool": "tool tooling ferramenta herramienta outil werkzeug werkzeuge",
    "pattern": "pattern layout padrao padroes patron patrones schema muster",
    "piece": "piece item part stack customer peca pieza teil teile",
    "label": "label name id description piece item part mark ref reference code nome peca descricao nombre pieza "
    "nom bezeichnung teil",
    "length": "length len size x comprimento medida tamanho longitud largo longueur lange laenge",
    "quantity": "quantity qty count copie demand amount pc available quantidade qtd qtde demanda cantidad quantite "
    "anzahl menge stuck",
    "cost": "cost price custo preco coste precio cout prix kosten prei",
    "nesting": "nestinglength",
    "aside": "total sum note comment remark priority due duedate date obs observacao observacoe quantity qty",
}
_FILLERS = {"id", "ids", "no", "nr", "num", "number", "name", "names", "code", "list", "required", "needed", "used",
            "of", "cut", "stock", "bar", "in", "mm", "cm", "m", "inch", "inches", "ft", "de", "da", "do"}  # fmt: skip
_ROLES = {
    word: {role for role, words in _WORDS.items() if word in words.split()}
    for word in " ".join(_WORDS.values()).split()
}


def _words(title: str) -> list[str]:
    """The words of a title without case, accents, numbers or what is in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", title[:80]))
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(letter))
    return re.findall(r"[a-z]+", plain.casefold())


@functools.lru_cache(maxsize=4096)
def roles_of(title: str) -> frozenset[str]:
    """What a column with this title may hold: "Tool no." and "tools" both give {"tool"}."""
    words = _words(title)
    telling = [word for word in words if word not in _FILLERS] or [word for word in words if word in _ROLES][:1]
    name = "".join(telling)
    if len(telling) == 2 and {"length", "quantity"} & roles_of(telling[1]) and "label" in roles_of(telling[0]):
        name = telling[1]  # "Piece length"
    return frozenset(_ROLES.get(name) or _ROLES.get(name.removesuffix("s")) or ())


def is_plural(title: str) -> bool:
    return any(word.endswith("s") or word in ("list", "tooling", "werkzeuge", "teile") for word in _words(title))
