"""The tables of a solved pipeline design."""

from typing import Any

from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.data.kinds.pipeline_design.sections import Segment
from linepack.models.kinds.pipeline_design.assembly import outlet_pressure
from linepack.models.variables import Block, is_on, value


def table_names(case: PipelineCase) -> tuple[str, ...]:
    return "stations", "segments", "nodes", "pipeline"


def tables(model: Block) -> dict[str, list[dict[str, Any]]]:
    stations = [_station_row(model, name) for name in model.station]
    segments = [_segment_row(model, spec) for spec in model.case.segments]
    pipeline = {
        "stations": sum(row["built"] for row in stations),
        "mass_flow_kg_s": value(model.supply),
        "fuel_kg_s": value(model.fuel),
        "power_W": value(model.power),
        "station_cost_per_year": float(sum(row["cost_per_year"] for row in stations)),
        "pipe_cost_per_year": sum(row["cost_per_year"] for row in segments),
        "cost_per_year": value(model.cost),
    }
    nodes = [_node_row(model, name) for name in model.node]
    return {"stations": stations, "segments": segments, "nodes": nodes, "pipeline": [pipeline]}


def _station_row(model: Block, name: str) -> dict[str, Any]:
    block = model.station[name]
    return {
        "id": name,
        "built": is_on(block.built),
        "ratio": value(block.ratio),
        "suction_pressure_Pa": value(model.node[name].pressure),
        "discharge_pressure_Pa": value(block.discharge_pressure),
        "mass_flow_kg_s": value(block.mass_flow),
        "fuel_kg_s": value(block.fuel),
        "power_W": value(block.power),
        "cost_per_year": value(block.cost),
    }


def _segment_row(model: Block, spec: Segment) -> dict[str, Any]:
    block = model.segment[spec.id]
    return {
        "id": spec.id,
        "from": spec.start,
        "to": spec.end,
        "length_m": value(block.length),
        "diameter_m": value(block.diameter),
        "mass_flow_kg_s": value(block.mass_flow),
        "inlet_pressure_Pa": value(outlet_pressure(model, spec.start)),
        "outlet_pressure_Pa": value(model.node[spec.end].pressure),
        "cost_per_year": value(block.cost),
    }


def _node_row(model: Block, name: str) -> dict[str, Any]:
    delivered = value(model.delivery[name].mass_flow) if name in model.delivery else 0.0
    return {
        "id": name,
        "distance_m": value(sum(model.segment[segment.id].length for segment in model.case.route(name))),
        "pressure_Pa": value(model.node[name].pressure),
        "supply_flow_kg_s": value(model.supply) if name == model.case.source.node else 0.0,
        "demand_flow_kg_s": delivered,
    }
