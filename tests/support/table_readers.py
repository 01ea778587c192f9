"""Each reader of a table, with a small file that it reads."""

from support import Recorder

from thalweg import core
from thalweg.core.catchment.cover.own_table import read_curve_table
from thalweg.core.catchment.cover.soils import read_soil_table
from thalweg.core.read.rainfall.file import read_rainfall
from thalweg.core.read.rainfall.typed import typed_depths
from thalweg.core.read.tables.coordinates import Coordinates, names_coordinates
from thalweg.core.read.tables.table import read_table

US = core.Units.US
SAMPLES = {
    "outlets": "name,x,y\nPont Évêque,500105.5,3999625.5\nFord,500085,3999655.25\nMill,500125.75,3999705\n",
    "segments": (
        "basin_id,kind,length,slope,n,paved,flow_area,perimeter\n"
        "East,sheet,100,0.01,0.24,,,\nEast,shallow,1400,0.015,,true,,\nEast,channel,7300,0.005,0.05,,27,28.2\n"
        "West,shallow,2000,0.06,,false,,\n"
    ),
    "curve numbers": "class,name,A,B,C,D\n11,Water,98,98,98,98\n41,Forêt,30,55,70,77\n81,Pasture,39,61.5,74,80\n",
    "soils": "unit,group\n1201,B\n1202,C\n1310,A/D\n",
    "basins": "basin_id,area,cn,tc\nEast,1250.5,75,92\nWest,48,68.5,21.5\n",
    "rainfall": (
        "duration (min),2-year (in),10-year (in),100-year (in)\n15,0.9,1.25,1.7\n60,1.5,2.2,3.25\n1440,3.4,5.1,7.6\n"
    ),
}


def _outlets(path, run):
    found = Coordinates.of(read_table(path, names_coordinates, journal=run.journal))
    return found.x, found.y


def _basins(path, run):
    design = core.FlowDesign(typed_depths("10: 5", US), method=core.FlowMethod.GRAPHICAL, storm=core.Storm.TYPE_II)
    return list(core.design_flow(path, design, units=US, run=run).flows.rows())


READERS = {
    "outlets": _outlets,
    "segments": lambda path, run: list(core.travel_time(path, units=US, rain_2yr=3.6, run=run).totals.rows()),
    "curve numbers": read_curve_table,
    "soils": read_soil_table,
    "basins": _basins,
    "rainfall": lambda path, run: read_rainfall(path, US),
}


def read(kind, path):
    """The result, and the warnings."""
    with core.Run(feedback=Recorder()) as run:
        return READERS[kind](path, run), run.feedback.warnings
