"""The polygons of a GeoJSON object (RFC 7946), as rings with no jump in longitude."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from targetctl.arrays import Floats
from targetctl.errors import InputError

_EXPORT = "Export it in longitude and latitude (WGS 84, EPSG:4326)."
_GEOGRAPHIC_SYSTEMS = ("CRS84", "4326", "4269", "4258", "4283")
_CHILDREN = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


def polygon_rings(geojson: Any) -> list[list[Floats]]:
    """For each polygon its outer ring and then its holes, each closed and (n, 2) in lat, lon."""
    polygons = [[_ring(ring) for ring in rings] for rings in _polygons(geojson) if rings]
    if not polygons:
        raise InputError("The GeoJSON holds no polygon. Draw the region as a Polygon.")
    return polygons


def _polygons(node: Any) -> Iterator[list[Any]]:
    if not isinstance(node, Mapping) or not isinstance(node.get("type"), str):
        raise InputError("This is not GeoJSON: each object needs a 'type', such as Polygon.")
    system = node.get("crs")
    if system and not any(name in str(system) for name in _GEOGRAPHIC_SYSTEMS):
        raise InputError(f"The GeoJSON is in a projected or unknown system, {system}. {_EXPORT}")
    kind = node["type"]
    if kind == "Polygon":
        yield _as_list(node.get("coordinates"), "coordinates")
    elif kind == "MultiPolygon":
        for rings in _as_list(node.get("coordinates"), "coordinates"):
            yield _as_list(rings, "coordinates")
    elif kind == "Feature":
        if node.get("geometry") is not None:
            yield from _polygons(node["geometry"])
    elif kind in _CHILDREN:
        for child in _as_list(node.get(_CHILDREN[kind]), _CHILDREN[kind]):
            yield from _polygons(child)
    else:
        raise InputError(
            f"The GeoJSON holds a {kind}, which is no polygon and encloses no region. "
            "Keep only Polygon and MultiPolygon shapes."
        )


def _as_list(value: Any, key: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"The GeoJSON is malformed: '{key}' must be a list.")
    return list(value)


def _ring(positions: Any) -> Floats:
    try:
        ring = np.array([[position[1], position[0]] for position in positions], dtype=float)
    except (TypeError, ValueError, LookupError):
        ring = np.empty((0, 2))
    if ring.ndim != 2 or len(np.unique(ring, axis=0)) < 3 or not np.isfinite(ring).all():
        raise InputError(
            "The GeoJSON is malformed: a polygon is a list of rings, and a ring is a list of "
            "at least three different [longitude, latitude] pairs."
        )
    if np.abs(ring).max() > 540:
        raise InputError(f"The GeoJSON has projected coordinates, not degrees. {_EXPORT}")
    if np.abs(ring[:, 0]).max() > 90:
        raise InputError("The GeoJSON has a latitude beyond 90°. Put the longitude first.")
    if (ring[0] != ring[-1]).any():
        ring = np.vstack([ring, ring[0]])
    return _unwrapped(ring)


def _unwrapped(ring: Floats) -> Floats:
    """Take each edge the short way round, so that a ring need not be cut at 180°."""
    steps = np.diff(ring[:, 1])
    turns = np.round(steps / 360)
    # An edge from -180 to 180 that meets one along that meridian is the side of a band or cap.
    along_meridian = (steps == 0) & (np.diff(ring[:, 0]) != 0)
    turns[(np.abs(steps) == 360) & (np.roll(along_meridian, 1) | np.roll(along_meridian, -1))] = 0
    ring[1:, 1] -= 360 * np.cumsum(turns)
    if turns.sum() == 0:
        return ring
    if np.abs(steps - 360 * turns).max() > 120:
        raise InputError(
            "A GeoJSON ring has edges so long that it may or may not go round a pole. "
            "Add points until no edge spans more than 120° of longitude."
        )
    pole = np.copysign(90.0, ring[:, 0].mean())
    return np.vstack([ring, [pole, ring[-1, 1]], [pole, ring[0, 1]], ring[0]])
