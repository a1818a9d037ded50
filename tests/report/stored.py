"""Campaigns that are written down, and not run."""

import itertools

from metaseq.campaign.store import open_store


def store_costs(folder, costs, references=(), groups=lambda instance: "g", **columns):
    """`costs[method][instance]` lists the seeds' costs, with None for a failure. A run gets there after 0.1 s."""
    given = {f"hash{index}": value for index, value in enumerate(references)}
    with open_store(folder, {"name": "test", "methods": list(costs), "groups": [], "references": given}) as store:
        for method, instances in costs.items():
            for (index, own), seed in itertools.product(enumerate(instances), range(max(map(len, instances)))):
                if seed >= len(own):
                    continue
                row = {"run": f"{method}/{index}/{seed}", "method": method, "seed": seed, "group": groups(index)}
                row |= {"instance": f"i{index}", "instance_hash": f"hash{index}", "settings": "{}", "budget": "{}"}
                row |= {"time_limit": 1, "finished_at": 0, "seconds": 0.2, "optimal": False, "evaluations": 10}
                if (cost := own[seed]) is None:
                    store.add(row | columns | {"status": "error", "error": "broken"}, [])
                else:
                    first = cost / 2 if columns.get("maximize") else cost * 2
                    store.add(row | columns | {"status": "ok", "cost": cost}, [(0.01, 0, first), (0.1, 1, cost)])
    return folder


def ladder(methods, instances=14, step=1):
    """Each method is worse than the one before on every instance."""
    return {f"m{rank}": [[100 + index + step * rank] * 2 for index in range(instances)] for rank in range(methods)}
