"""What counterweights cost the motors."""

import math

from sbfast.kernels.descent import MOTOR_TERMS, VARIABLES
from sbfast.kernels.descent_numba.bilinear import B
from sbfast.kernels.descent_numba.lanes import Pointer, load, splat, store
from sbfast.kernels.descent_numba.vectors import add_row, fill
from sbfast.kernels.descent_numba.workspace import Workspace, inline, stage
from sbfast.kernels.lanes import most


@inline
def _lift_masses(w: Workspace) -> None:
    """Each term after the first has four slopes: by the size, which is its value, and the hole."""
    slopes, b = w.motor_terms, w.slope
    for element in range(w.count):
        size, first = w.sizes[element], element * VARIABLES
        for i in range(4):
            b[i], w.at[4 * element + i] = (
                (w.point[first + B + i], first + B + i) if i else (1.0, first)
            )
        for i in range(4):
            for k in range(i, 4):
                store(splat(0.0), slopes)
                slopes[i] += size * b[k]
                slopes[k] += size * b[i]
                slopes[0] = size * b[i] * b[k]
                slopes += 4
        store(splat(0.0), slopes)
        slopes[0] = size ** (5 / 3)
        slopes += 4


@inline
def _torque(w: Workspace, row: Pointer) -> float:
    """Its slopes go to `w.slope`."""
    torque = row[0]
    for element in range(w.count):
        slopes, last = splat(0.0), (element + 1) * MOTOR_TERMS - 1
        for term in range(element * MOTOR_TERMS, last + 1):
            slopes += row[1 + term] * load(w.motor_terms + 4 * term)
        store(slopes, w.slope + 4 * element)
        torque += w.slope[4 * element]
        w.slope[4 * element] += 2 / 3 * row[1 + last] * w.motor_terms[4 * last]
    return torque


@stage
def load_motors(w: Workspace) -> None:
    _lift_masses(w)
    entries, terms, order, rows = 4 * w.count, 1 + MOTOR_TERMS * w.count, w.motor_order, w.task_rows
    mean = w.task_slopes + w.task_count * (entries + 1)  # each task has its slopes, then its square
    for motor in range(w.motors):
        tasks = w.tasks + (w.item * w.motors + motor) * w.task_count * rows * terms
        worst = powers = 1e-300
        fill(w.task_slopes, (w.task_count + 1) * (entries + 1), 0.0)
        for task in range(w.task_count):
            own = w.task_slopes + task * (entries + 1)
            for row in range(rows):
                torque = _torque(w, tasks + (task * rows + row) * terms)
                own[entries] += torque * torque / 2
            worst = most(own[entries], worst)
        for task in range(w.task_count):
            powers += (w.task_slopes[task * (entries + 1) + entries] / worst) ** order
        norm = worst * powers ** (1 / order)
        w.effort += norm
        for task in range(w.task_count * w.expand):
            own = w.task_slopes + task * (entries + 1)
            share = (own[entries] / norm) ** (order - 1)
            for row in range(rows * (share > 1e-12)):
                torque = _torque(w, tasks + (task * rows + row) * terms)
                add_row(w, w.price_now * share, torque, entries)
                for i in range(entries):
                    own[i] += torque * w.slope[i]
                    mean[i] += share * torque * w.slope[i]
        for task in range(w.task_count * w.expand):
            own = w.task_slopes + task * (entries + 1)
            share = (own[entries] / norm) ** (order - 1)
            if own[entries] > 0 and share > 1e-12:
                for i in range(entries):
                    w.slope[i] = own[i] - own[entries] / norm * mean[i]
                add_row(w, w.price_now * share * (order - 1) / own[entries], 0.0, entries)
    for row in range(w.limit_rows):
        torque = _torque(w, w.limits + (w.item * w.limit_rows + row) * terms)
        excess = abs(torque) - 1
        if excess > 0:
            w.penalty += w.overload * excess * excess / 2
            w.breach = most(excess, w.breach)
            add_row(w, w.overload, math.copysign(excess, torque), entries * w.expand)
