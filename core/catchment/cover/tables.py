"""The tables of curve numbers that are shipped: each class of a legend, matched to a row of TR-55's table 2-2."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .options import Legend
from .rows import GROUPS, Row


@dataclass(frozen=True, eq=False)
class LegendTable:
    legend: Legend
    name: str
    rows: dict[str, Row]  # by class, as `class_key` spells it
    titles: str  # a pattern for the names of its files
    cells_m: tuple[float, float] | None = None  # for a coarse map, the sizes of cell in which it comes

    @property
    def counts_up(self) -> bool:
        """Its classes are 1, 2, 3 and so on, as are those of most maps that people make themselves."""
        return "1" in self.rows

    def with_arid_shrub(self) -> LegendTable:
        arid = {
            key: replace(ARID_SHRUB, name=row.name)
            for key, row in self.rows.items()
            if row.matched == HUMID_SHRUB.matched
        }
        return replace(self, rows=self.rows | arid)


@dataclass(frozen=True)
class OtherLegend:
    """A well-known map that has no table here, and whose numbers fit a legend that has one."""

    name: str
    titles: str
    telling: frozenset[str] = frozenset()  # classes that suggest it, if a raster holds no others


def _cover(matched: str, numbers: tuple[int, ...], sheet_n: float | None) -> Row:
    return Row("", matched, dict(zip(GROUPS, numbers)), sheet_n)


def _rows(classes: dict[int, tuple[str, Row]]) -> dict[str, Row]:
    return {str(code): replace(row, name=name) for code, (name, row) in classes.items()}


# Table 2-2, and the n of sheet flow from table 3-1. TR-55 has no rows for water, ice or wetlands.
_WATER = _cover("Impervious areas", (98, 98, 98, 98), 0.011)
SNOW = _cover("Impervious areas, for ice", (98, 98, 98, 98), 0.011)
_LAWNS = _cover("Open space, fair condition", (49, 69, 79, 84), 0.24)
_HOUSES = _cover("Residential, 1/4 acre, 38% impervious", (61, 75, 83, 87), 0.15)
_TOWN = _cover("Residential, 1/8 acre, 65% impervious", (77, 85, 90, 92), 0.011)
_CITY = _cover("Commercial, 85% impervious", (89, 92, 94, 95), 0.011)
_INDUSTRY = _cover("Industrial, 72% impervious", (81, 88, 91, 93), 0.011)
_ROADS = _cover("Paved roads with open ditches", (83, 89, 92, 93), 0.011)
_GRADED = _cover("Newly graded areas", (77, 86, 91, 94), 0.011)
_BARE = _cover("Fallow, bare soil", (77, 86, 91, 94), 0.011)
_WOODS = _cover("Woods, good condition", (30, 55, 70, 77), 0.40)
_OPEN_WOODS = _cover("Woods and grass, fair condition", (43, 65, 76, 82), 0.24)
HUMID_SHRUB = _cover("Brush, fair condition", (35, 56, 70, 77), 0.13)
ARID_SHRUB = _cover("Desert shrub, fair condition", (55, 72, 81, 86), 0.13)
_GRASS = _cover("Pasture or range, fair condition", (49, 69, 79, 84), 0.15)
_THIN = _cover("Pasture or range, poor condition", (68, 79, 86, 89), 0.13)
_PASTURE = _cover("Pasture or range, good condition", (39, 61, 74, 80), 0.24)
_CROPS = _cover("Row crops, straight row, good condition", (67, 78, 85, 89), 0.06)
_GRAIN = _cover("Small grain, straight row, good condition", (63, 75, 83, 87), 0.06)
_WETLAND = _cover("Meadow, on soil D", (78, 78, 78, 78), 0.24)
_UNSEEN = _cover("", (), None)

_NLCD = {
    11: ("Open water", _WATER),
    12: ("Perennial ice and snow", SNOW),
    21: ("Developed, open space", _LAWNS),
    22: ("Developed, low intensity", _HOUSES),
    23: ("Developed, medium intensity", _TOWN),
    24: ("Developed, high intensity", _CITY),
    31: ("Barren land", _BARE),
    41: ("Deciduous forest", _WOODS),
    42: ("Evergreen forest", _WOODS),
    43: ("Mixed forest", _WOODS),
    51: ("Dwarf scrub", HUMID_SHRUB),
    52: ("Shrub and scrub", HUMID_SHRUB),
    71: ("Grassland", _GRASS),
    72: ("Sedge", _GRASS),
    73: ("Lichens", _THIN),
    74: ("Moss", _THIN),
    81: ("Pasture and hay", _PASTURE),
    82: ("Cultivated crops", _CROPS),
    90: ("Woody wetlands", _WETLAND),
    95: ("Emergent herbaceous wetlands", _WETLAND),
}
_WORLDCOVER = {
    10: ("Tree cover", _WOODS),
    20: ("Shrubland", HUMID_SHRUB),
    30: ("Grassland", _GRASS),
    40: ("Cropland", _CROPS),
    50: ("Built-up", _CITY),
    60: ("Bare or sparse vegetation", _BARE),
    70: ("Snow and ice", SNOW),
    80: ("Permanent water", _WATER),
    90: ("Herbaceous wetland", _WETLAND),
    95: ("Mangroves", _WETLAND),
    100: ("Moss and lichen", _THIN),
}
_CORINE = {
    111: ("Continuous urban fabric", _CITY),
    112: ("Discontinuous urban fabric", _TOWN),
    121: ("Industrial or commercial units", _CITY),
    122: ("Road and rail networks", _ROADS),
    123: ("Port areas", _CITY),
    124: ("Airports", _INDUSTRY),
    131: ("Mineral extraction sites", _GRADED),
    132: ("Dump sites", _GRADED),
    133: ("Construction sites", _GRADED),
    141: ("Green urban areas", _LAWNS),
    142: ("Sport and leisure facilities", _LAWNS),
    211: ("Non-irrigated arable land", _CROPS),
    212: ("Permanently irrigated land", _CROPS),
    213: ("Rice fields", _CROPS),
    221: ("Vineyards", _CROPS),
    222: ("Fruit trees and berry plantations", _OPEN_WOODS),
    223: ("Olive groves", _OPEN_WOODS),
    231: ("Pastures", _PASTURE),
    241: ("Annual crops with permanent crops", _GRAIN),
    242: ("Complex cultivation patterns", _GRAIN),
    243: ("Agriculture with natural vegetation", _GRAIN),
    244: ("Agro-forestry areas", _OPEN_WOODS),
    311: ("Broad-leaved forest", _WOODS),
    312: ("Coniferous forest", _WOODS),
    313: ("Mixed forest", _WOODS),
    321: ("Natural grasslands", _GRASS),
    322: ("Moors and heathland", HUMID_SHRUB),
    323: ("Sclerophyllous vegetation", HUMID_SHRUB),
    324: ("Transitional woodland and shrub", HUMID_SHRUB),
    331: ("Beaches, dunes and sands", _BARE),
    332: ("Bare rocks", _BARE),
    333: ("Sparsely vegetated areas", _THIN),
    334: ("Burnt areas", _BARE),
    335: ("Glaciers and perpetual snow", SNOW),
    411: ("Inland marshes", _WETLAND),
    412: ("Peat bogs", _WETLAND),
    421: ("Salt marshes", _WETLAND),
    422: ("Salines", _WATER),
    423: ("Intertidal flats", _WATER),
    511: ("Water courses", _WATER),
    512: ("Water bodies", _WATER),
    521: ("Coastal lagoons", _WATER),
    522: ("Estuaries", _WATER),
    523: ("Sea and ocean", _WATER),
}
_ESA_CCI = {
    10: ("Cropland, rainfed", _CROPS),
    11: ("Cropland, rainfed, herbaceous", _CROPS),
    12: ("Cropland, rainfed, trees or shrubs", _OPEN_WOODS),
    20: ("Cropland, irrigated", _CROPS),
    30: ("Mosaic of cropland with some natural vegetation", _GRAIN),
    40: ("Mosaic of natural vegetation with some cropland", _GRASS),
    50: ("Trees, broadleaved, evergreen", _WOODS),
    60: ("Trees, broadleaved, deciduous", _WOODS),
    61: ("Trees, broadleaved, deciduous, closed", _WOODS),
    62: ("Trees, broadleaved, deciduous, open", _OPEN_WOODS),
    70: ("Trees, needleleaved, evergreen", _WOODS),
    71: ("Trees, needleleaved, evergreen, closed", _WOODS),
    72: ("Trees, needleleaved, evergreen, open", _OPEN_WOODS),
    80: ("Trees, needleleaved, deciduous", _WOODS),
    81: ("Trees, needleleaved, deciduous, closed", _WOODS),
    82: ("Trees, needleleaved, deciduous, open", _OPEN_WOODS),
    90: ("Trees, mixed", _WOODS),
    100: ("Mosaic of trees and shrubs with some herbaceous cover", _OPEN_WOODS),
    110: ("Mosaic of herbaceous cover with some trees and shrubs", _GRASS),
    120: ("Shrubland", HUMID_SHRUB),
    121: ("Shrubland, evergreen", HUMID_SHRUB),
    122: ("Shrubland, deciduous", HUMID_SHRUB),
    130: ("Grassland", _GRASS),
    140: ("Lichens and mosses", _THIN),
    150: ("Sparse vegetation", _THIN),
    151: ("Sparse trees", _THIN),
    152: ("Sparse shrubs", _THIN),
    153: ("Sparse herbaceous cover", _THIN),
    160: ("Trees, flooded by fresh or brackish water", _WETLAND),
    170: ("Trees, flooded by saline water", _WETLAND),
    180: ("Shrubs or herbaceous cover, flooded", _WETLAND),
    190: ("Urban areas", _CITY),
    200: ("Bare areas", _BARE),
    201: ("Bare areas, consolidated", _BARE),
    202: ("Bare areas, unconsolidated", _BARE),
    210: ("Water bodies", _WATER),
    220: ("Permanent snow and ice", SNOW),
}
_ESRI = {
    1: ("Water", _WATER),
    2: ("Trees", _WOODS),
    3: ("Grass", _GRASS),  # 3 and 6 are in the first edition only; later ones join them as 11
    4: ("Flooded vegetation", _WETLAND),
    5: ("Crops", _CROPS),
    6: ("Scrub and shrub", HUMID_SHRUB),
    7: ("Built area", _CITY),
    8: ("Bare ground", _BARE),
    9: ("Snow and ice", SNOW),
    10: ("Clouds", _UNSEEN),
    11: ("Rangeland", _GRASS),
}
_DYNAMIC_WORLD = {
    0: ("Water", _WATER),
    1: ("Trees", _WOODS),
    2: ("Grass", _GRASS),
    3: ("Flooded vegetation", _WETLAND),
    4: ("Crops", _CROPS),
    5: ("Shrub and scrub", HUMID_SHRUB),
    6: ("Built area", _CITY),
    7: ("Bare ground", _BARE),
    8: ("Snow and ice", SNOW),
}
_NO_DATA = "No data", _UNSEEN

NLCD = LegendTable(Legend.NLCD, "NLCD", _rows(_NLCD), r"nlcd")
WORLDCOVER = LegendTable(Legend.WORLDCOVER, "ESA WorldCover", _rows(_WORLDCOVER), r"world.?cover")
_CORINE_TITLES = r"corine|(?<![a-z])clc(?![a-z+])"
SHIPPED = (
    NLCD,
    WORLDCOVER,
    LegendTable(Legend.CORINE, "CORINE", _rows(_CORINE | {999: _NO_DATA}), _CORINE_TITLES),
    LegendTable(Legend.ESA_CCI, "ESA CCI", _rows(_ESA_CCI), r"(esa|(?<![a-z]))cci|c3s.lc|lccs", (200, 400)),
    LegendTable(Legend.ESRI, "Esri 10 m", _rows(_ESRI), r"(?<![a-z])(esri|io.lulc)"),
    LegendTable(Legend.DYNAMIC_WORLD, "Dynamic World", _rows(_DYNAMIC_WORLD), r"dynamic.?world"),
    LegendTable(  # its rasters number the classes in turn
        Legend.CORINE,
        "CORINE (numbered 1 to 44)",
        _rows(dict(enumerate(_CORINE.values(), 1)) | {48: _NO_DATA}),
        _CORINE_TITLES,
        (70, 270),
    ),
)
UNSHIPPED = (
    OtherLegend(  # its forests are CORINE's towns
        "Copernicus Global Land Cover", r"lc100|cgls", frozenset(map(str, [*range(111, 117), *range(121, 127)]))
    ),
    OtherLegend("GlobeLand30", r"globe.?land|\d{4}lc030"),
    OtherLegend("GlobCover", r"globcover"),
    OtherLegend("GLC_FCS30", r"fcs30"),
    OtherLegend("FROM-GLC", r"from.?glc"),
    OtherLegend("MODIS land cover", r"mcd12|modis"),
    OtherLegend("MapBiomas", r"mapbiomas"),
    OtherLegend("the Cropland Data Layer", r"(?<![a-z])cdls?(?![a-z])|cropscape"),
)
