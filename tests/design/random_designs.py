"""Seeded random design cases."""

from pathlib import Path

import numpy as np

from linepack.data import load_case
from linepack.data.readers.loading import case_from_document

LAWS = ("weymouth", "panhandle-a", "panhandle-b", "igt")


def random_pipeline(seed, segments=3):
    """A tree in metric units. Most are feasible; they differ in what is fixed and what is free."""
    rng = np.random.default_rng(seed)
    parents = [-1] + [
        node - 1 if rng.random() < 0.65 else rng.integers(node) for node in range(1, segments + 1)
    ]
    lengths = rng.uniform(20, 90, segments + 1)
    distances = [0.0]
    for node in range(1, segments + 1):
        distances.append(distances[parents[node]] + lengths[node])
    ends = [node for node in range(1, segments + 1) if node not in parents or rng.random() < 0.2]
    flows = rng.uniform(3, 12, len(ends))
    fixed_supply, fixed_lengths = rng.random() < 0.5, rng.random() < 0.25

    deliveries = []
    for node, flow in zip(ends, flows, strict=True):
        delivery = {"id": f"n{node}", "distance": f"{distances[node]} km"}
        delivery["pressure" if rng.random() < 0.5 else "min_pressure"] = f"{rng.uniform(30, 60)} bar"
        delivery |= {"min_flow": f"{0.7 * flow} MMSCMD"} if fixed_supply else {"flow": f"{flow} MMSCMD"}
        deliveries.append(delivery)
    source = {"node": "n0", "pressure": f"{rng.uniform(35, 65)} bar", "temperature": "15 degC"}
    pipe = {"law": LAWS[rng.integers(4)], "price": f"{rng.uniform(10, 40)} EUR/km/mm/yr"}
    pipe |= {
        "min_length": "5 km",
        "max_length": "250 km",
        "min_diameter": "200 mm",
        "max_diameter": "1200 mm",
    }
    if rng.random() < 0.3:
        pipe["catalogue"] = [f"{size} mm" for size in (300, 400, 500, 600, 750, 900, 1200)]
    document = {
        "format": 1,
        "kind": "pipeline-design",
        "name": f"random-{seed}",
        "gas": {"gravity": 0.62, "compressibility": 0.9},
        "source": source | ({"flow": f"{flows.sum()} MMSCMD"} if fixed_supply else {}),
        "limits": {"min_pressure": "20 bar", "max_pressure": "80 bar"},
        "deliveries": deliveries,
        "segment_defaults": pipe,
        "segments": [
            {"id": f"s{node}", "from": f"n{parents[node]}", "to": f"n{node}"}
            | ({"length": f"{lengths[node]} km"} if fixed_lengths else {})
            for node in range(1, segments + 1)
        ],
        "stations": [
            {
                "id": f"n{node}",
                "efficiency": rng.uniform(0.7, 0.9),
                "min_ratio": rng.choice([1.0, 1.1]),
                "max_ratio": rng.uniform(1.3, 2),
                "fuel_share": rng.choice([0, 0.01]),
                "operating_price": f"{rng.uniform(40, 200)} EUR/kW/yr",
                "fixed_price": f"{rng.uniform(0, 1e5)} EUR/yr",
            }
            for node in range(segments + 1)
            if rng.random() < 0.75
        ],
    }
    return case_from_document(document, document["name"], None, Path())


def random_train(seed, stages=4):
    rng = np.random.default_rng(seed)
    entries = [
        {
            "id": f"K{number}",
            "efficiency": rng.uniform(0.65, 0.88),
            "max_ratio": rng.uniform(2, 5),
            "max_discharge_temperature": f"{rng.uniform(440, 560)} K",
            "cooler_temperature": f"{rng.uniform(300, 325)} K",
            "cooler_pressure_drop": f"{rng.uniform(0, 0.3)} bar",
            "fixed_price": f"{rng.uniform(0, 6e4)} USD/yr",
        }
        for number in range(1, stages + 1)
    ]
    objective = "cost" if seed % 2 else "power"
    duty = {"duty.discharge_pressure": f"{rng.uniform(4, 25)} bar", "duty.suction_temperature": "295 K"}
    return load_case("intercooled-train", {"stages": entries, "objective": objective, **duty})
