"""The shape of the Earth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .crs import spatial_reference


@dataclass(frozen=True)
class Globe:
    """An ellipsoid, or with no eccentricity a sphere. Angles are in radians."""

    radius_m: float
    eccentricity2: float

    @classmethod
    def of(cls, crs: str) -> Globe:
        reference = spatial_reference(crs)
        return cls(reference.GetSemiMajor(), 1 - (reference.GetSemiMinor() / reference.GetSemiMajor()) ** 2)

    def in_space(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """X, Y and Z in metres from its centre, which have no seam at the poles or at 180°."""
        prime_vertical = self.radius_m / np.sqrt(1 - self.eccentricity2 * np.sin(latitude) ** 2)
        from_axis, up = prime_vertical * np.cos(latitude), prime_vertical * (1 - self.eccentricity2) * np.sin(latitude)
        return np.array([from_axis * np.cos(longitude), from_axis * np.sin(longitude), up])

    def distance(self, latitude: np.ndarray, north: np.ndarray | float, east: np.ndarray | float) -> np.ndarray:
        """Metres from a latitude to the point that lies `north` and `east` of it, a few cells at the most."""
        if not self.eccentricity2:
            parallels = np.abs(np.cos(latitude) * np.cos(latitude + north))
            haversine = np.sin(north / 2) ** 2 + parallels * np.sin(east / 2) ** 2
            return 2 * self.radius_m * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
        middle = latitude + north / 2
        w2 = 1 - self.eccentricity2 * np.sin(middle) ** 2
        prime_vertical = self.radius_m / np.sqrt(w2)
        return prime_vertical * np.hypot(north * (1 - self.eccentricity2) / w2, east * np.cos(middle))
