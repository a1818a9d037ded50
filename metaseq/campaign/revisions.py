"""Which versions of the user's code and of the instances a folder's rows are from, and which rows are current."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from metaseq.basics.identity.fingerprint import Fingerprint
from metaseq.basics.text import in_words, note
from metaseq.campaign.manifest import INSTANCE_CODE, METHOD_CODE, Manifest
from metaseq.compiler.arrays import Bools

_SAME_RUN = ("group", "instance", "instance_hash", "method", "settings", "budget", "seed")
_ROWS_AT_ONCE = 100_000
"""Their texts are spelt out, which for a million would take much memory."""


class Coded(Protocol):
    @property
    def group(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def digest(self) -> str: ...
    @property
    def code(self) -> Fingerprint | None: ...


def code_entries(instances: Iterable[Coded], methods: Mapping[str, Fingerprint | None]) -> dict[str, Any]:
    """The manifest's record of the version under each name. It is None for a method that is built in."""

    def entry(digest: str, code: Fingerprint | None) -> dict[str, Any]:
        return {"digest": digest, "pieces": code.pieces if code else {}}

    return {
        METHOD_CODE: {label: code and entry(code.digest, code) for label, code in methods.items()},
        INSTANCE_CODE: {f"{one.group}/{one.name}": entry(one.digest, one.code) for one in instances},
    }


def changes(before: Manifest, now: Manifest) -> dict[str, list[str]]:
    """For each change, in words, the methods and instances that it touches."""
    touched: dict[str, list[str]] = defaultdict(list)
    for section in METHOD_CODE, INSTANCE_CODE:
        for name, new in now.get(section, {}).items():
            if not (new and before):
                continue
            old = before.get(section, {}).get(name)
            if section not in before and new["pieces"]:
                touched["the folder has no record of your code"].append(name)
            elif old and old["digest"] != new["digest"]:
                edited = [piece for piece, digest in new["pieces"].items() if old["pieces"].get(piece) != digest]
                what = in_words(edited, most=5) if edited else "the data or a file"
                touched[f"{what} changed"].append(name)
    return touched


def say_changes(before: Manifest, now: Manifest) -> None:
    for change, names in list(changes(before, now).items())[:5]:
        others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        note(f"Since the stored runs were made, {change}. Those of {names[0]}{others} are kept, and made again.")


def current_rows(runs: pa.Table, manifest: Manifest, planned: pa.Table | None) -> pa.Table:
    """The rows that the campaign listed when it was last run. A folder without a plan tells by the versions alone."""
    is_current = _are_of_last_versions(runs, manifest)
    if planned is not None:
        is_current &= pc.is_in(runs["run"], planned["run"].combine_chunks()).to_numpy()
    # An outside program's runs are also made again when only the bytes of the instance's file have changed.
    own = np.flatnonzero(is_current & runs["code"].is_valid().to_numpy())
    own = own[np.argsort(runs["finished_at"].take(own).cast("int64").to_numpy(), kind="stable")]
    rows = runs.select(_SAME_RUN).take(own).append_column("turn", [np.arange(len(own))])
    latest = rows.group_by(_SAME_RUN, use_threads=False).aggregate([("turn", "max")])["turn_max"].to_numpy()
    is_current[np.delete(own, latest)] = False
    return runs if is_current.all() else runs.filter(is_current)


def _are_of_last_versions(runs: pa.Table, manifest: Manifest) -> Bools:
    are_last = np.ones(len(runs), bool)
    sections = (METHOD_CODE, ["method"], "code"), (INSTANCE_CODE, ["group", "instance"], "instance_hash")
    for section, keys, column in sections:
        digests = {name: entry["digest"] for name, entry in manifest.get(section, {}).items() if entry}
        if not digests:
            continue
        known, wanted = pa.array(digests), pa.array(digests.values())
        for start in range(0, len(runs), _ROWS_AT_ONCE):
            rows = runs.slice(start, _ROWS_AT_ONCE)
            names = pc.binary_join_element_wise(*(rows[key].cast("string") for key in keys), "/")
            is_last = pc.equal(rows[column].cast("string").fill_null(""), wanted.take(pc.index_in(names, known)))
            are_last[start : start + len(rows)] &= is_last.fill_null(True).to_numpy()
    return are_last
