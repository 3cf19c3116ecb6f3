"""A pear-shaped cell with a known volume, as pictures show it."""

import numpy as np

# ρ = sin q (1 − 0.3 cos q) and z = 1.4 cos q, so with c = cos q the volume is 1.4π ∫ (1 − c²)(1 − 0.3c)² dc.
VOLUME = 1.4 * np.pi * (4 / 3 + 0.09 * 4 / 15)
CENTROID = -(1.4**2) * np.pi * 0.6 * 4 / 15 / VOLUME
TOP, BOTTOM = 1.4 - CENTROID, -1.4 - CENTROID
PIXEL = 0.025
TOWARDS = {"y": 1, "x": 1j, "-y": -1, "-x": -1j}


def pear(count, whole=True, start=0.3):
    """z + iρ."""
    q = start + np.linspace(0, 2 * np.pi, count, endpoint=False) if whole else np.linspace(0, np.pi, count)
    return 1.4 * np.cos(q) + 1j * np.sin(q) * (1 - 0.3 * np.cos(q))


def pictured(points, up="-y", lean=20):
    """x and y in pixels, round (90, 80)."""
    turned = points * TOWARDS[up] * np.exp(1j * np.radians(lean)) / PIXEL
    return turned.imag + 90, turned.real + 80


def mask(lean=20, shape=(170, 190)):
    """Whether each pixel's centre lies in the cell, with its top upwards."""
    rows, columns = np.indices(shape)
    points = -((rows - 80) + 1j * (columns - 90)) * PIXEL / np.exp(1j * np.radians(lean))
    c = (points.real / 1.4).clip(-1, 1)
    return np.abs(points.imag) < np.sqrt(1 - c**2) * (1 - 0.3 * c)


def noisy(points, noise, seed):
    one, other = noise * np.random.default_rng(seed).normal(size=(2, len(points)))
    return points + one + 1j * other


def errors_of(cell):
    """Of the volume, and of the poles, which show whether the cell is centred and the right way up."""
    outline, _ = cell._fit
    top, bottom = outline.samples[0][[0, -1]].real
    return max(abs(outline.volume / VOLUME - 1), abs(top - TOP), abs(bottom - BOTTOM))
