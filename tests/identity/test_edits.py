"""Many small seeded edits of sample code: whichever two versions behave differently have different hashes.

`.ci/check-pythons` runs this with each Python that we support, since each has its own bytecode.
"""

import io
import keyword
import random
import sys
import tokenize
import types
import warnings

import pytest

from metaseq.basics.identity.fingerprint import Fingerprint

HELPERS = """
RATE = 3
LIMIT = 4
__hidden = 5
def scaled(value, factor=2, *, shift=1):
    return value * factor * RATE + shift
def capped(value):
    return min(value, LIMIT)
def __getattr__(name):
    if name == "extra":
        return 7
    raise AttributeError(name)
"""

CALLS = """
import functools
import sample_helpers
import sample_helpers as aliased
from sample_helpers import scaled, capped
def penalty(value, early=0, late=0, *more, **named):
    return value * early + 2 * late + sum(more) + named.get("bonus", 0) - named.get("fine", 0)
weighted = functools.partial(penalty, late=3)
@functools.cache
def remembered(value):
    return penalty(value, late=1, early=2)
def cost(value):
    from sample_helpers import RATE, LIMIT
    first = penalty(value, early=10) + penalty(value, 1, 2, *[3, 4], **{"bonus": 5})
    second = scaled(value, shift=4) + aliased.capped(value) + capped(value + 1) + weighted(value, fine=1)
    third = sorted([value, 3, 1], reverse=True)[0] + remembered(value) + RATE - 2 * LIMIT
    return first, second, third, sample_helpers.extra, getattr(aliased, "__hidden"), dict(early=1, late=2)
"""

CONTROL = """
TABLE = {"low": [1, 2.5], "high": (3, None)}
def cost(value):
    total, other = 0, 1
    for step in range(value + 2):
        if step in {1, 3} and not value > 4:
            continue
        elif 1 < step <= value or step == 0:
            total += step * other
        else:
            other -= step
            break
    else:
        total, other = other, total
    try:
        total += 6 // value
        other += TABLE["high"][value]
    except ZeroDivisionError:
        total = -total
    except (IndexError, TypeError):
        other = ~other
    finally:
        total ^= 5
    match value:
        case 1 | 2:
            word = f"{total:04d}{other!r}"
        case int(number) if number is not None:
            word = "abcdef"[1:value:2]
    squares = [step**2 + other for step in range(value) if step % 2]
    pairs = {step: total for step in squares}
    return total, other, word, squares, pairs, sum(step << 1 for step in squares), TABLE["low"][value & 1], b"a", 0.0
"""

OBJECTS = """
import contextlib
import dataclasses
import enum
import typing
class Mode(enum.Enum):
    FAST = 1
    SLOW = 2
class Pair(typing.NamedTuple):
    low: int = 1
    high: int = 2
@dataclasses.dataclass(frozen=True)
class Rates:
    low: int = 3
    high: int = 4
    more: list = dataclasses.field(default_factory=lambda: [5])
class Base:
    scale = 2
    __match_args__ = ("scale", "doubled")
    def weight(self, value):
        return value * self.scale
    def __call__(self, value):
        return self.weight(value) + 1
class Shop(Base):
    __slots__ = ("rate",)
    def __init__(self, rate):
        self.rate = rate
    def weight(self, value):
        return super().weight(value) + self.doubled - self.fixed(1) * self.made(2)
    @property
    def doubled(self):
        return 2 * self.rate
    @staticmethod
    def fixed(value):
        return value + 6
    @classmethod
    def made(cls, value):
        return cls.scale + value
def adding(amount):
    def decorate(function):
        def wrapper(value):
            return function(value) + amount
        return wrapper
    return decorate
@adding(3)
def bumped(value):
    count = 1
    def bump():
        nonlocal count
        count += value
    bump()
    class Local:
        held = count + OFFSET
    return Local.held
@contextlib.contextmanager
def opened(value):
    yield value + 8
def steps(value):
    yield value
    yield from (1, 2)
OFFSET = 9
SHOP, RATES = Shop(7), Rates(high=6)
def cost(value):
    with opened(value) as held:
        chosen = Mode.FAST if value else Mode.SLOW
    match SHOP:
        case Base(matched):
            held += matched
    return SHOP(value), RATES.low, RATES.high, RATES.more, Pair(high=value), chosen.value, bumped(value), held, [
        *steps(value)
    ]
"""

OPERATORS = [
    ["+", "-", "*", "//", "%", "&", "^", "|"],
    ["<", "<=", ">", "==", "!="],
    ["+=", "-=", "^=", "="],
    ["and", "or"],
    ["break", "continue", "pass"],
    ["True", "False", "None"],
    ["yield", "return"],
    ["is", "in"],
    ["not", "~", "-", ""],
]
EDITS = 800


def replacements(token, names):
    if token.type == tokenize.NUMBER:
        return ["0", "1", "2", "1.0", "True", f"-{token.string}"]
    if token.type == tokenize.NAME and not keyword.iskeyword(token.string):
        return names
    if token.type == tokenize.STRING:
        return ['"low"', '"doubled"', '"high"', '"fine"', 'b"b"', token.string.replace("4", "5").replace("!r", "!s")]
    return [other for group in OPERATORS if token.string in group for other in group]


def edited(source, rng):
    """The source with one token replaced, or with one line deleted, moved or indented otherwise."""
    lines = source.splitlines(keepends=True)
    row = rng.randrange(1, len(lines))
    kind = rng.choices(["token", "delete", "move", "indent"], [12, 1, 1, 1])[0]
    if kind == "delete":
        del lines[row]
    elif kind == "move":
        lines.insert(row - 1, lines.pop(row))
    elif kind == "indent":
        lines[row] = rng.choice([lines[row].removeprefix("    "), f"    {lines[row]}"])
    else:
        tokens = [token for token in tokenize.generate_tokens(io.StringIO(source).readline) if token.string.strip()]
        token = rng.choice(tokens)
        # Names from nearby lines are the likeliest to make an edit that still runs.
        near = [one for one in tokens if one.type == tokenize.NAME and abs(one.start[0] - token.start[0]) < 4]
        names = [one.string for one in near if not keyword.iskeyword(one.string)]
        (row, start), (_, end) = token.start, token.end
        new = rng.choice(replacements(token, names) or [token.string])
        lines[row - 1] = lines[row - 1][:start] + new + lines[row - 1][end:]
    return "".join(lines)


def load(name, source):
    module = sys.modules[name] = types.ModuleType(name)
    exec(compile(source, name, "exec"), vars(module))
    return module


def hash_and_behaviour(helpers, source):
    """None if the code cannot even be loaded."""
    try:
        with warnings.catch_warnings(action="ignore"):
            load("sample_helpers", helpers)
            cost = load("sample", source).cost
    except Exception:
        return None
    fingerprint, behaviour = Fingerprint(cost), []
    for value in range(6):
        try:
            behaviour.append(repr(cost(value)))
        except Exception:
            behaviour.append("fails")
    if " at 0x" in str(behaviour) or fingerprint.unknown:  # It returns a function or the like, and shows its address.
        return None
    return fingerprint.digest, behaviour


@pytest.mark.parametrize("source", [CALLS, CONTROL, OBJECTS], ids=["calls", "control", "objects"])
@pytest.mark.slow
def test_a_change_in_behaviour_changes_the_hash(source, monkeypatch):
    for name in "sample", "sample_helpers":
        monkeypatch.setitem(sys.modules, name, None)
    rng = random.Random(0)
    digest, behaviour = hash_and_behaviour(HELPERS, source)
    assert "fails" not in behaviour
    assert hash_and_behaviour(f"# A comment.\n{HELPERS}", f"{source}# Another.\n") == (digest, behaviour)
    versions = {digest: (behaviour, HELPERS + source)}
    for _ in range(EDITS):
        is_helper = "sample_helpers" in source and rng.random() < 0.3
        texts = (edited(HELPERS, rng), source) if is_helper else (HELPERS, edited(source, rng))
        if found := hash_and_behaviour(*texts):
            known, other = versions.setdefault(found[0], (found[1], "".join(texts)))
            assert found[1] == known, set(other.splitlines()) ^ set("".join(texts).splitlines())
    assert len({str(behaviour) for behaviour, _ in versions.values()}) > 40
