"""Linear functions of the shared variables over boxes and their sheets."""

import math

import numpy as np

from linepack.data.arrays import Array, Indices
from linepack.solvers.bounds.enclosures.boxes import Boxes

_NEIGHBOURS = 100


def box_bounds(boxes: Boxes, positions: Indices, weights: Array) -> Array:
    """Bound w . x from below, for each box and each row w of `weights`."""
    low, high, origin, axes, error = (part[positions, : weights.shape[1]] for part in boxes[:5])
    by_box = low @ np.maximum(weights, 0).T + high @ np.minimum(weights, 0).T
    by_sheet = origin @ weights.T - error @ np.abs(weights).T
    for axis in range(axes.shape[2]):
        by_sheet -= np.abs(np.ascontiguousarray(axes[:, :, axis]) @ weights.T)
    return np.fmax(np.fmax(by_box, by_sheet), -math.inf)


def edge_bounds(boxes: Boxes, positions: Indices, shared_weights: Array) -> Array:
    """Where a limit crosses a sheet, bound a multiple of its variable by it, and the rest by the sheet."""
    low, high, origin, axes, error = (part[positions] for part in boxes[:5])
    weights = np.pad(shared_weights, (0, low.shape[1] - len(shared_weights)))
    slopes = weights @ axes
    with np.errstate(all="ignore"):
        multiple = slopes[:, None, :] / axes  # for each variable, what cancels each axis
    multiple = np.where(np.abs(multiple) < 1e3, multiple, 0.0)
    left = sum(
        np.abs(slopes[:, None, None, k] - multiple * axes[:, :, None, k]) for k in range(axes.shape[2])
    )
    to_limit = np.where(multiple > 0, (low - origin)[:, :, None], (high - origin)[:, :, None])
    own = weights[None, :, None]
    doubt = (np.abs(own - multiple) - np.abs(own)) * error[:, :, None]
    gain = (multiple * to_limit - left - doubt).max(axis=(1, 2), initial=-math.inf)
    return origin @ weights - error @ np.abs(weights) + gain


def nearest_point(boxes: Boxes, target: Array) -> tuple[float, Array]:
    shared = len(target)
    outside = np.maximum(boxes.low[:, :shared] - target, target - boxes.high[:, :shared]).max(axis=1)
    boxes = boxes.select(np.argsort(outside)[:_NEIGHBOURS])
    axes, offset = boxes.axes[:, :shared], target - boxes.origin[:, :shared]
    normal = axes.transpose(0, 2, 1) @ axes
    normal += (1e-10 * np.trace(normal, axis1=1, axis2=2)[:, None, None] + 1e-30) * np.eye(axes.shape[2])
    steps = np.linalg.solve(normal, axes.transpose(0, 2, 1) @ offset[:, :, None])
    points = np.clip(boxes.origin + (boxes.axes @ np.clip(steps, -1, 1))[:, :, 0], boxes.low, boxes.high)
    distances = np.linalg.norm(points[:, :shared] - target, axis=1)
    best = int((distances + boxes.error[:, :shared].max(axis=1)).argmin())
    return float(distances[best]), points[best]
