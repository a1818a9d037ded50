"""Keeping every order that beats the known value of a public tool switching instance."""

import csv
import json
from pathlib import Path

import metaseq as ms

RECORDS = Path(__file__).parents[1] / "records.csv"


def keep_records(folder: Path) -> int:
    """Merge a campaign's best orders into records.csv, whose jobs count from 1. Returns its rows."""
    references = json.loads((folder / "campaign.json").read_text())["references"]
    with open(RECORDS) as file:
        records = {row["instance"]: row for row in csv.DictReader(file)}
    for run in ms.load_runs(folder).to_pylist():
        name, known = run["instance"].removeprefix("tool-switching/"), references.get(run["instance_hash"], 0)
        if run["status"] == "ok" and run["cost"] < int(records.get(name, {}).get("switches", known)):
            order = " ".join(str(job + 1) for job in json.loads(run["solution"]))
            records[name] = {
                "instance": name,
                "known": int(known),
                "switches": int(run["cost"]),
                "order": order,
            }
    with open(RECORDS, "w") as file:
        writer = csv.DictWriter(file, ["instance", "known", "switches", "order"], lineterminator="\n")
        writer.writeheader()
        writer.writerows(records[name] for name in sorted(records))
    return len(records)
