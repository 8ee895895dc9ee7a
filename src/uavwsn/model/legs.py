"""Straight legs in space: the distance to them, and where they come close to each other.

A set of legs is an array of shape (n, 2, 3): the two ends of each, in metres.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# How far an aircraft strays from its leg, which is added to the separation that users ask for.
STRAY_M = 3.0
# Progress along a leg counts height by this much, so a climbing UAV belongs to the leg above it.
HEIGHT_WEIGHT = 0.05


class Projection(NamedTuple):
    distances_m: Array
    # How far along each leg, from 0 to 1.
    shares: Array


class Encounters(NamedTuple):
    """Each pair of legs that come close, and the shares of each between which they do."""

    legs: tuple[NDArray[np.intp], NDArray[np.intp]]
    shares: tuple[Array, Array]


def legs_of(points: Array) -> Array:
    return np.stack((points[:-1], points[1:]), axis=1)


def project(point: Array, legs: Array) -> Projection:
    """The point of each leg that is nearest to `point`, in as many dimensions as they have."""
    along, offset = legs[:, 1] - legs[:, 0], point - legs[:, 0]
    shares = (_dot(offset, along) / np.maximum(_dot(along, along), 1e-12)).clip(0, 1)
    across = offset - shares[:, None] * along
    return Projection(np.sqrt(_dot(across, across)), shares)


def encounters(a: Array, b: Array, within_m: float) -> Encounters:
    boxes_touch = (a.min(1)[:, None] < b.max(1) + within_m) & (
        b.min(1) < a.max(1)[:, None] + within_m
    )
    i, j = np.nonzero(boxes_touch.all(axis=2))
    on_a, on_b = _close_shares(a[i], b[j], within_m), _close_shares(b[j], a[i], within_m)
    met = (on_a[:, 0] <= on_a[:, 1]) & (on_b[:, 0] <= on_b[:, 1])
    return Encounters((i[met], j[met]), (on_a[met], on_b[met]))


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


def _close_shares(a: Array, b: Array, within_m: float) -> Array:
    """Where each leg of `a` enters and leaves the capsule round its leg of `b`."""
    step, axis, offset = a[:, 1] - a[:, 0], b[:, 1] - b[:, 0], a[:, 0] - b[:, 0]
    length = np.sqrt(_dot(axis, axis))
    unit = axis / np.maximum(length, 1e-9)[:, None]
    start, rate = _dot(offset, unit), _dot(step, unit)
    tube = _in_ball(offset - start[:, None] * unit, step - rate[:, None] * unit, within_m)
    ends = np.stack((-start, length - start)) / np.where(np.abs(rate) < 1e-9, 1e-9, rate)
    tube = np.stack((np.maximum(tube[0], ends.min(0)), np.minimum(tube[1], ends.max(0))))
    pieces = np.stack(
        (tube, _in_ball(offset, step, within_m), _in_ball(offset - axis, step, within_m))
    )
    hit = pieces[:, 0] < pieces[:, 1]
    enters = np.where(hit, pieces[:, 0], np.inf).min(0)
    leaves = np.where(hit, pieces[:, 1], -np.inf).max(0)
    return np.column_stack((np.maximum(enters, 0), np.minimum(leaves, 1)))


def _in_ball(offset: Array, step: Array, radius_m: float) -> Array:
    """The two s between which |offset + s step| < radius; equal when it never is."""
    a, b = np.maximum(_dot(step, step), 1e-12), _dot(offset, step)
    half = np.sqrt(np.maximum(b * b - a * (_dot(offset, offset) - radius_m**2), 0))
    return np.stack((-b - half, -b + half)) / a
