"""Checks of a DEM that spans many blocks."""

import numpy as np
import pytest
from support import Recorder

from thalweg import core
from thalweg.core.read.dems import dem


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(dem, "BLOCK_SIDE", 8)


def slope():
    rows, cols = np.indices((64, 64))
    return 200 - rows / 2 + abs(cols - 32.0)


def on_the_grid(z):
    return core.ArrayRaster(z, cell_size=10, crs="EPSG:5070")


def study(z, **more):
    log = Recorder()
    run = core.Run(tile_side=13, feedback=log)
    found = core.basin_characteristics(on_the_grid(z), core.Outlets([325], [15]), run=run, **more)
    return found.polygons, " ".join(log.warnings)


@pytest.mark.parametrize("with_directions", [False, True], ids=["read whole", "sampled"])
@pytest.mark.parametrize(
    "patch", [np.s_[20, 20], np.s_[16:24, 16:24], np.s_[22:26, 6:19]], ids=["cell", "block", "seams"]
)
@pytest.mark.parametrize(("value", "words"), [(-32767, "impossible height"), (0, "exact zeros")])
def test_a_patch_is_found_wherever_it_lies(value, words, patch, with_directions):
    d8 = core.flow_direction(on_the_grid(slope())).d8 if with_directions else None
    z, declared = slope(), slope()
    z[patch], declared[patch] = value, np.nan
    found, warnings = study(z, directions=d8)
    assert words in warnings
    if value:
        assert f"count as nodata. This concerns {np.size(z[patch])} cell" in warnings.replace("one cell", "1 cell")
        assert found["z_mean"] == study(declared, directions=d8)[0]["z_mean"]


@pytest.fixture(name="beside")
def beside_fixture():
    """The figures and warnings of a DEM beside the slope's directions, for the basin and for its path alone."""
    d8 = core.flow_direction(on_the_grid(slope())).d8

    def run(z):
        log, outlets = Recorder(), core.Outlets([325], [15])
        lines = core.longest_flow_paths(d8, outlets=outlets, dem=z, run=core.Run(tile_side=13, feedback=log)).lines
        polygons, warnings = study(z, directions=d8)
        return [polygons["z_mean"][0], lines["z_head"][0], lines["z_outlet"][0]], warnings, " ".join(log.warnings)

    return run


@pytest.mark.parametrize("fill", [-999, 32767])
@pytest.mark.parametrize("most", [5, 64], ids=["never found", "found later"])
def test_a_sample_that_holds_only_the_fill(beside, monkeypatch, fill, most):
    monkeypatch.setattr(dem, "MOST_BLOCKS", most)
    z = np.full((64, 64), np.nan)
    z[56:, 24:40] = slope()[56:, 24:40]
    figures, *warnings = beside(np.nan_to_num(z, nan=fill))
    assert figures == pytest.approx(beside(z)[0], nan_ok=True)
    assert all("impossible height" in said for said in warnings)


def test_a_sample_goes_on_until_it_finds_ground(monkeypatch):
    monkeypatch.setattr(dem, "MOST_BLOCKS", 64)
    z = np.full((64, 64), np.nan)
    z[56:, 24:40] = 100 * slope()[56:, 24:40]
    assert "may be in another unit" in study(z, directions=core.flow_direction(on_the_grid(slope())).d8)[1]


def test_a_fill_that_is_near_beside_the_relief(beside):
    z = (slope() - 175) * 40.01
    z[62, 32] = np.nan
    figures, *warnings = beside(np.nan_to_num(z, nan=-999))
    assert figures == pytest.approx(beside(z)[0])
    assert all("impossible height -999" in said for said in warnings)


@pytest.mark.parametrize(
    ("z", "words"),
    [
        (slope() - 10_000 * (np.arange(64) % 8 == 0), "impossibly high steps"),
        (np.where(np.arange(64) % 8 < 2, 0, (slope() - 160) / 2 + 10), "exact zeros"),
        (np.where(np.arange(64) % 8 < 2, 0, slope() - 300), "exact zeros"),
    ],
    ids=["burn", "zeros under low land", "zeros above low land"],
)
def test_what_the_sample_itself_holds_is_not_usual(beside, z, words):
    _, *warnings = beside(z)
    assert all(words in said for said in warnings)


def test_a_sampled_coast_raises_no_warning(beside):
    _, *warnings = beside(np.maximum(slope() - 190, 0))
    assert not any("zeros" in said or "no ground" in said for said in warnings)


def test_a_path_over_a_sampled_dem():
    given = on_the_grid(slope())
    d8, outlets, z = core.flow_direction(given).d8, core.Outlets([325], [15]), slope()
    lines = core.longest_flow_paths(d8, outlets=outlets, dem=core.Dem(z, core.ZUnit.FEET)).lines
    assert lines["z_outlet"] == pytest.approx(z[62, 32] * 0.3048)
    z[62, 32] = -32767
    assert core.longest_flow_paths(d8, outlets=outlets, dem=z).lines["z_outlet"][0] == z[61, 32]


@pytest.mark.parametrize("half", [np.s_[:32], np.s_[32:]])
def test_a_step_along_a_seam(half):
    z = slope()
    z[half] += 3000
    assert "impossibly high steps" in study(z)[1]
    assert "concerns 64 cells" in study(z)[1]
