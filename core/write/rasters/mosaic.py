"""An output as a folder of tiles, which any number of machines can write at once."""

from __future__ import annotations

import html
import os
import shutil
import uuid
from contextlib import closing
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...engine.storage import disk_errors
from ...gdal_errors import gdal_errors
from ...grid.lattice import Grid, Window
from ...read.closing import closed_after
from ...read.rasters.file import FileRaster, gdal_type, georeference
from ...read.rasters.raster import ArrayRaster
from .geotiff import GeoTiffSink
from .sink import WRITE_ADVICE, Layout, Sink

VRT_SOURCE = """  <SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>
      <SrcRect xOff="0" yOff="0" xSize="{cols}" ySize="{rows}"/>
      <DstRect xOff="{col}" yOff="{row}" xSize="{cols}" ySize="{rows}"/></SimpleSource>
  """
BAND_END = "</VRTRasterBand>"


class MosaicSink(Sink):
    """A GeoTIFF for each tile of each band. A tile that is written twice, or by a worker that dies, does no harm."""

    def __init__(self, grid: Grid, layout: Layout, folder: Path) -> None:
        super().__init__(grid, layout)
        self.folder = folder

    def write(self, window: Window, values: np.ndarray, band: int = 0) -> None:
        stored = self.grid.as_stored(window)
        x, width, _, y, _, height = self.grid.transform
        transform = (x + stored.col * width, width, 0.0, y + stored.row * height, 0.0, height)
        layout = Layout(self.layout.dtype, self.layout.nodata, (self.layout.bands[band],))
        part = GeoTiffSink(
            Grid(*window.shape, transform, self.grid.crs), layout, self.folder / f"{uuid.uuid4().hex}.part"
        )
        part.write(part.grid.window, values)
        part.finish()
        with disk_errors(self.folder):
            os.replace(part.path, self.folder / f"{'_'.join(map(str, (band, *window)))}.tif")

    def finish(self) -> list[ArrayRaster]:
        for unfinished in self.folder.glob("*.part"):
            unfinished.unlink()
        return []

    def parts(self) -> list[tuple[Path, int, Window]]:
        """Each tile's file, band and window."""
        numbers = {path: [int(number) for number in path.stem.split("_")] for path in self.folder.glob("*.tif")}
        return [(path, band, Window(*window)) for path, (band, *window) in sorted(numbers.items(), key=lambda p: p[1])]

    def copy_part(self, part: tuple[Path, int, Window], target: Sink) -> None:
        path, band, window = part
        with closing(FileRaster(path)) as raster:
            target.write(window, raster.read(raster.grid.window), band)

    def write_vrt(self, path: Path) -> None:
        """Move the tiles beside `path`, and make it a VRT of them."""
        home = Path(f"{path}.tiles")
        with disk_errors(path.parent):
            self.folder = Path(shutil.move(str(self.folder), home))
        with gdal_errors(f"The output {path.name} cannot be written", WRITE_ADVICE):
            shape = self.grid.cols, self.grid.rows, len(self.layout.bands), gdal_type(self.layout.dtype)
            with closed_after(gdal.GetDriverByName("VRT").Create(str(path), *shape)) as vrt:
                georeference(vrt, self.grid)
                self.layout.describe(vrt)
        # As text, because through GDAL the sources would keep the draft's absolute path.
        pieces = [[piece] for piece in path.read_text("utf-8").split(BAND_END)]
        for file, band, window in self.parts():
            name = html.escape(f"{home.name}/{file.name}", quote=False)
            pieces[band].append(VRT_SOURCE.format(name=name, **self.grid.as_stored(window)._asdict()))
        with disk_errors(path.parent):
            path.write_text(BAND_END.join(map("".join, pieces)), "utf-8")
