"""Which version of the user's code a folder's rows are from, and which version is the current one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from metaseq.basics.text import note
from metaseq.identity.fingerprint import Fingerprint

METHOD_CODE, INSTANCE_CODE = "method_code", "instance_code"
_SAME_RUN = ("group", "instance", "instance_hash", "method", "settings", "budget", "seed")

Manifest = Mapping[str, Any]


class Coded(Protocol):
    @property
    def group(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def code(self) -> Fingerprint | None: ...


def code_entries(instances: Iterable[Coded], methods: Mapping[str, Fingerprint | None]) -> dict[str, Any]:
    """The manifest's record of the code under each name. It is None for what is built in."""

    def entry(code: Fingerprint | None) -> dict[str, Any] | None:
        return {"digest": code.digest, "pieces": code.pieces} if code else None

    return {
        METHOD_CODE: {label: entry(code) for label, code in methods.items()},
        INSTANCE_CODE: {f"{instance.group}/{instance.name}": entry(instance.code) for instance in instances},
    }


def changes(before: Manifest, now: Manifest) -> dict[str, list[str]]:
    """For each change, in words, the methods and instances that it touches."""
    touched: dict[str, list[str]] = defaultdict(list)
    for section in METHOD_CODE, INSTANCE_CODE:
        for name, new in now.get(section, {}).items():
            if new and before and section not in before:
                touched["the folder has no record of your code"].append(name)
            elif new and (old := before.get(section, {}).get(name)) and old["digest"] != new["digest"]:
                edited = [piece for piece, digest in new["pieces"].items() if old["pieces"].get(piece) != digest]
                what = ", ".join(edited[:4]) + ", ..." * (len(edited) > 4) or "the data or a file"
                touched[f"{what} changed"].append(name)
    return touched


def say_changes(before: Manifest, now: Manifest) -> None:
    for change, names in list(changes(before, now).items())[:5]:
        others = f" and {len(names) - 1:,} more" * (len(names) > 1)
        note(f"Since the stored runs were made, {change}. Those of {names[0]}{others} are kept, and made again.")


def current_rows(runs: pa.Table, manifest: Manifest, planned: pa.Table) -> pa.Table:
    """The rows that were made with the code that the folder was last run with."""
    is_current = np.ones(len(runs), bool)
    for section, keys, column in (
        (METHOD_CODE, ["method"], "code"),
        (INSTANCE_CODE, ["group", "instance"], "instance_hash"),
    ):
        if digests := {name: entry["digest"] for name, entry in manifest.get(section, {}).items() if entry}:
            names = pc.binary_join_element_wise(*(runs[key].cast("string") for key in keys), "/")
            wanted = pa.array(digests.values()).take(pc.index_in(names, pa.array(digests)))
            is_current &= pc.equal(runs[column].cast("string").fill_null(""), wanted).fill_null(True).to_numpy()
    # An outside program's runs are also made again when only the bytes of the instance's file have changed.
    own = np.flatnonzero(is_current & runs["code"].is_valid().to_numpy())
    is_planned = pc.is_in(runs["run"].take(own), planned["run"].combine_chunks()).to_numpy()
    own = own[np.lexsort([runs["finished_at"].take(own).cast("int64").to_numpy(), is_planned])]
    rows = runs.select(_SAME_RUN).take(own).append_column("turn", [np.arange(len(own))])
    latest = rows.group_by(_SAME_RUN, use_threads=False).aggregate([("turn", "max")])["turn_max"].to_numpy()
    is_current[np.delete(own, latest)] = False
    return runs if is_current.all() else runs.filter(is_current)
