"""What the user has chosen for a study. All of it is frozen, so a task can take it along."""

from __future__ import annotations

import base64
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from ...core.units import Units

LARGEST_ATTACHMENT = 5 << 20


@dataclass(frozen=True)
class LayerLink:
    """A layer that stays outside the study. It is found by its id in the project, or else by its file."""

    id: str
    name: str
    file: str = ""  # relative to the study's folder where possible; empty for a layer that is not a file
    table: str = ""  # in that file


@dataclass(frozen=True)
class Attachment:
    """A small file that is copied into the study, so that it cannot be left behind."""

    name: str
    base64: str

    @classmethod
    def of(cls, path: Path) -> Attachment:
        try:
            with path.open("rb") as file:
                content = file.read(LARGEST_ATTACHMENT + 1)
        except OSError as error:
            message = tr("{file} cannot be read: {reason}.")
            raise ThalwegError(message.format(file=path.name, reason=error.strerror)) from error
        if len(content) > LARGEST_ATTACHMENT:
            raise ThalwegError(tr("{file} is too large to be a table. Choose another file.").format(file=path.name))
        return cls(path.name, base64.b64encode(content).decode("ascii"))

    def write_in(self, folder: Path) -> Path:
        path = folder / Path(self.name.replace("\\", "/")).name  # a study may come from anyone
        path.write_bytes(base64.b64decode(self.base64))
        return path


@dataclass(frozen=True)
class Choices:
    """Most are as the parameters of `watershed` with these names. Depths of rain are in `units`."""

    dem: LayerLink | None = None
    z_unit: int = 0
    units: int = 0
    flats: int = 1
    culverts: LayerLink | None = None
    mapped_streams: LayerLink | None = None
    stream_way: int = 0
    curve_number: float | None = None
    cn_grid: LayerLink | None = None
    land_cover: LayerLink | None = None
    land_cover_field: str = ""
    legend: int = 0
    shrub: int = 0
    soils: LayerLink | None = None
    soil_field: str = ""
    soil_table: Attachment | None = None
    soil_group: str = ""
    cn_table: Attachment | None = None
    rainfall: Attachment | None = None
    rainfall_units: int = 0  # of a file that names none, and of `rain_24h`: the units when they were given
    rain_24h: str = ""
    rain_2yr: float | None = None
    tc_method: int = 0
    flow_method: int = 0
    storm: int = 0
    runoff_c: float | None = None
    title: str = ""
    prepared_by: str = ""
    hms: bool = False

    @classmethod
    def decoded(cls, texts: Mapping[str, str]) -> Choices:
        """From JSON by name. A name that is missing has its default."""
        known = {one.name for one in fields(cls)}
        values: dict[str, Any] = {name: json.loads(text) for name, text in texts.items() if name in known}
        for name, value in values.items():
            if isinstance(value, dict):
                values[name] = (LayerLink if name in LINKS else Attachment)(**value)
        return cls(**values)

    def encoded(self) -> dict[str, str]:
        return {name: json.dumps(value, ensure_ascii=False) for name, value in asdict(self).items()}

    @property
    def has_rainfall(self) -> bool:
        return bool(self.rainfall or self.rain_24h)

    @property
    def cn_from_maps(self) -> bool:
        return bool(self.cn_grid or (self.land_cover and (self.soils or self.soil_group)))

    def links(self) -> dict[str, LayerLink]:
        return {name: link for name in LINKS if (link := getattr(self, name))}

    def unlocated(self) -> Choices:
        """Without the paths of its layers, which change when the study is saved in another folder."""
        links: dict[str, Any] = {name: LayerLink(link.id, "") for name, link in self.links().items()}
        return replace(self, **links)

    def in_units(self, units: int) -> Choices:
        """The rainfall stays the same rainfall."""
        factor = Units(self.units).rain_mm / Units(units).rain_mm
        return replace(self, units=units, rain_2yr=self.rain_2yr and round(self.rain_2yr * factor, 10))


LINKS = ("dem", "culverts", "mapped_streams", "cn_grid", "land_cover", "soils")
