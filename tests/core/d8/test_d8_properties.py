"""The tiled D8 engine against the plain reference, and the laws that its results obey."""

from contextlib import suppress
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from grids import cases
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import ogr
from plain import PlainD8
from support import Recorder, with_nan

from thalweg import core

FLOAT32 = 2e-7
with_outlets, without_outlets = cases(outlets=st.just(True)), cases(outlets=st.just(False))


def records(features):
    return [dict(zip(features.columns, row)) for row in features.rows()]


def on_globe(case):
    raster = core.ArrayRaster(case.values, transform=(5, 0.37, 0, 71, 0, -0.61), crs="EPSG:4326")
    return core.Directions(raster, core.Encoding.ESRI)


def cells_along(wkb, case):
    """The cells that a line passes, with those of its straight runs put back."""
    x, y = np.array(ogr.CreateGeometryFromWkb(wkb).GetPoints()).T
    corners = np.rint([len(case.values) - y / case.size[1] - 0.5, x / case.size[0] - 0.5]).astype(int).T
    cells = [tuple(corners[0])]
    for corner in corners[1:]:
        while cells[-1] != tuple(corner):
            cells.append(tuple(cells[-1] + np.sign(corner - cells[-1])))
    return cells


@given(cases(), st.booleans(), st.booleans())
def test_accumulation(case, edge_check, include_self):
    options = {"outlets": case.outlets, "edge_check": edge_check, "include_self": include_self}
    for share in (0, 1):  # the second pass routes each tile again, or only corrects its trunks
        with patch("thalweg.core.d8.sweep.shortcut.TRUNK_SHARE", share):
            counts = core.flow_accumulation(case.directions(), **options, run=case.run)
        assert_array_equal(with_nan(counts), case.plain.accumulation(edge_check=edge_check) - (not include_self))


@given(cases())
def test_weighted_area(case):
    weights = case.noise(holes=0.1, low=-5)
    options = {"outlets": case.outlets, "weights": weights, "quantity": core.Quantity.HECTARES}
    totals = core.flow_accumulation(case.directions(), **options, run=case.run)
    assert_allclose(totals.array, case.plain.accumulation(weights) * np.prod(case.size) / 1e4, 1e-12, 1e-13)


@given(cases())
def test_every_loop_is_cut_and_counted_once(case):
    core.flow_accumulation(case.directions(), outlets=case.outlets, run=case.run)
    cuts, warnings = case.plain.cuts, [warning for warning in case.feedback.warnings if "loops" in warning]
    assert len(warnings) == bool(cuts)
    if cuts:
        assert (f"concerns {len(cuts)} cells." if len(cuts) > 1 else "concerns one cell,") in warnings[0]
        assert "(row {}, column {})".format(*cuts[0]) in warnings[0]


@given(cases())
def test_basins(case):
    assert_array_equal(
        with_nan(core.basins(case.directions(), outlets=case.outlets, run=case.run).labels), case.plain.basins()
    )


@given(cases(), st.integers(1, 6))
def test_min_area_leaves_out_basins_and_renumbers_none(case, cells):
    expected = case.plain.basins()
    ids, counts = np.unique(expected, return_counts=True)
    expected[np.isin(expected, ids[counts < cells])] = np.nan
    options = {"outlets": case.outlets, "min_area_km2": cells * np.prod(case.size) / 1e6}
    assert_array_equal(with_nan(core.basins(case.directions(), **options, run=case.run).labels), expected)
    lines = core.longest_flow_paths(case.directions(), **options, run=case.run).lines
    wanted = [path["basin_id"] for path in case.plain.paths(False) if path["cells"] >= cells]
    assert lines["basin_id"].tolist() == wanted


@given(cases(), st.booleans(), st.booleans())
def test_flow_length(case, upstream, weighted):
    weights = case.noise(holes=0.05) if weighted else None
    lengths = core.flow_length(
        case.directions(), outlets=case.outlets, upstream=upstream, weights=weights, run=case.run
    )
    assert_allclose(with_nan(lengths), (case.plain.upstream if upstream else case.plain.downstream)(weights), FLOAT32)


@given(without_outlets, st.booleans())
def test_correcting_the_trunks_gives_the_upstream_lengths_of_a_second_sweep_to_the_bit(case, on_a_globe):
    directions, found = on_globe(case) if on_a_globe else case.directions(), []
    for share in (-1, 1):
        with patch("thalweg.core.d8.sweep.shortcut.TRUNK_SHARE", share):
            found.append(core.flow_length(directions, upstream=True, run=case.run))
    assert_array_equal(found[1].array, found[0].array)
    if not on_a_globe:
        assert_allclose(with_nan(found[1]), case.plain.upstream(None), FLOAT32)


@given(with_outlets)
def test_outlets_that_drain_few_cells_are_counted(case):
    assume(not case.plain.cuts)
    snapped = core.snap_outlets(case.directions(), case.outlets, run=case.run)
    few = np.sum(snapped["area_km2"] * 1e6 < 9.5 * np.prod(case.size))
    said = [warning for warning in case.feedback.warnings if "fewer than 10 cells" in warning]
    assert [warning.startswith(f"{few} outlets" if few > 1 else "Outlet ") for warning in said] == [True] * bool(few)


@given(cases(), st.booleans(), st.booleans())
def test_longest_flow_paths(case, whole_watershed, all_ties):
    options = {"outlets": case.outlets, "whole_watershed": whole_watershed, "all_ties": all_ties}
    paths = core.longest_flow_paths(case.directions(), **options, run=case.run)
    expected = [path for path in case.plain.paths(whole_watershed) if all_ties or path["path_no"] == 1]
    assert len(paths.lines) == len(expected)
    for row, line, head, path in zip(
        records(paths.lines), paths.lines.geometries(), paths.heads.geometries(), expected
    ):
        for name in ("basin_id", "down_id", "path_no", "ties", "at_edge"):
            assert row[name] == path[name], name
        assert row["length"] == pytest.approx(path["length"], rel=1e-8)
        assert row["area_km2"] == pytest.approx(path["cells"] * np.prod(case.size) / 1e6)
        assert ogr.CreateGeometryFromWkb(head).GetPoint_2D() == tuple(case.xy(path["way"])[0])
        assert (path["way"][:1] if line is None else cells_along(line, case)) == path["way"]


@given(cases(), st.booleans())
def test_a_line_has_its_stated_length(case, extend):
    lines = core.longest_flow_paths(case.directions(), outlets=case.outlets, extend=extend, run=case.run).lines
    drawn = [0 if wkb is None else ogr.CreateGeometryFromWkb(wkb).Length() for wkb in lines.geometries()]
    assert_allclose(drawn, lines["length"], 1e-8)


@given(cases())
def test_slopes(case):
    z = case.noise()
    lines = core.longest_flow_paths(case.directions(), outlets=case.outlets, dem=z, run=case.run).lines
    plain = case.plain
    for row, path in zip(records(lines), plain.paths(False)):
        way, length = path["way"][::-1], path["length"]
        along, heights = [plain.length(way[: k + 1]) for k in range(len(way))], [z[cell] for cell in way]
        low, high = np.interp([0.1 * length, 0.85 * length], along, heights)
        assert (row["z_outlet"], row["z_head"]) == (heights[0], heights[-1])
        assert row["slope_1085"] == (pytest.approx((high - low) / 0.75 / length, abs=1e-7) if length else None)


@given(without_outlets, st.integers(1, 5))
def test_streams(case, cells):
    cell_km2 = np.prod(case.size) / 1e6
    found = core.streams(case.directions(), area_km2=cells * cell_km2, lines=True, run=case.run)
    orders, reaches = case.plain.reaches(cells)
    assert_array_equal(with_nan(found.order), orders)
    assert len(found.lines) == len(reaches)
    ids = {reach["way"][0]: number for number, reach in enumerate(reaches, 1)}
    for row, line, reach in zip(records(found.lines), found.lines.geometries(), reaches):
        way = reach["way"]
        assert (way[:1] if line is None else cells_along(line, case)) == way
        assert (row["strahler"], row["down_id"]) == (reach["strahler"], ids.get(way[-1]) if way[1:] else None)
        assert row["length"] == pytest.approx(case.plain.length(way), rel=1e-8)
        assert row["area_km2"] == pytest.approx(reach["cells"] * cell_km2)


@given(without_outlets, st.floats(1, 45), st.sampled_from([None, 2, 4]))
def test_snapping(case, reach, least_cells):
    valid = np.argwhere(~np.isnan(case.values))
    centres, counts = case.xy(valid), case.plain.accumulation()[tuple(valid.T)]
    own = case.rng.integers(len(valid), size=3)
    points = centres[own] + case.rng.uniform(-0.45, 0.45, (3, 2)) * case.size
    area = least_cells and least_cells * np.prod(case.size) / 1e6
    outlets = core.Outlets(*points.T, snap_distance_m=reach, snap_area_km2=area)
    snapped = core.snap_outlets(case.directions(), outlets, run=case.run)
    for point, cell, row in zip(points, own, records(snapped)):
        distances = np.hypot(*(centres - point).T)
        distances[cell] = 0
        near = distances <= reach
        enough = near & (counts >= least_cells if least_cells else counts > counts[near].max() / 2)
        best = np.argmin(np.where(enough, distances, np.inf)) if enough.any() else cell
        assert row["moved_m"] == pytest.approx(distances[best], abs=1e-6)
        assert row["area_km2"] == pytest.approx(counts[best] * np.prod(case.size) / 1e6)


@given(with_outlets)
def test_subaccumulation_equals_accumulation_on_each_clipped_subbasin(case):
    options = {"outlets": case.outlets, "run": case.run}
    totals = core.flow_accumulation(case.directions(), **options).array
    basins = core.basins(case.directions(), **options).labels.array
    for number, outlet in case.plain.outlets.items():
        inside = basins == number
        if inside.any():
            clipped = np.where(inside, case.values, np.nan)
            for pit in {outlet, *case.plain.cuts}:
                clipped[pit] = 0 if inside[pit] else np.nan
            alone = core.flow_accumulation(replace(case, values=clipped).directions(), run=case.run).array
            assert_array_equal(totals[inside], alone[inside])


@given(cases())
def test_lengths_add_up_step_by_step_and_peak_on_the_longest_path(case):
    options, plain = {"outlets": case.outlets, "run": case.run}, case.plain
    down, up = (with_nan(core.flow_length(case.directions(), upstream=way, **options)) for way in (False, True))
    for cell, receiver in plain.receiver.items():
        if cell not in plain.ids:
            assert_allclose(down[cell], down[receiver] + plain.length([cell, receiver]), 2 * FLOAT32)
    basins = core.basins(case.directions(), **options).labels.array
    lines = core.longest_flow_paths(case.directions(), **options).lines
    for row, line in zip(records(lines), lines.geometries()):
        if line and (inside := basins == row["basin_id"]).any():
            assert_allclose((up + down)[inside].max(), row["length"], FLOAT32)
            assert_allclose([(up + down)[cell] for cell in cells_along(line, case)], row["length"], FLOAT32)


@given(cases(), st.sampled_from(list(core.EarthModel)))
def test_on_a_globe_results_are_the_same_to_the_bit_at_any_tile_size(case, earth):
    directions = on_globe(case)

    def results(run):
        lines = core.longest_flow_paths(directions, earth=earth, run=run).lines
        areas = core.flow_accumulation(directions, quantity=core.Quantity.ACRES, run=run)
        lengths = [core.flow_length(directions, upstream=way, earth=earth, run=run) for way in (False, True)]
        return list(lines.rows()), list(lines.geometries()), [found.array.tobytes() for found in (areas, *lengths)]

    assert results(case.run) == results(core.Run(threads=1, feedback=Recorder()))


@given(
    arrays(
        np.uint8,
        array_shapes(min_dims=2, max_dims=2, max_side=9),
        elements=st.integers(0, 255) | st.sampled_from([1, 2, 4, 8, 16, 32, 64, 128]),
    ),
    st.integers(1, 4),
)
def test_arbitrary_bytes_are_pits_or_are_refused(values, tile_side):
    directions = core.Directions(values, core.Encoding.ESRI)
    codes = np.where(values == 247, np.nan, values)
    try:
        counts = core.flow_accumulation(directions, run=core.Run(tile_side=tile_side, feedback=Recorder()))
    except core.ThalwegError:
        is_code = np.isin(values, [0, 1, 2, 4, 8, 16, 32, 64, 128])
        assert is_code.sum() < max(1, (~is_code & (values != 247) & (values != 255)).sum())
    else:
        assert_array_equal(with_nan(counts), PlainD8(codes).accumulation())


@given(
    st.sampled_from(["u1", "i1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"]),
    st.sampled_from([encoding for encoding in core.Encoding if encoding != core.Encoding.CUSTOM]),
    st.integers(0, 2**32 - 1),
)
def test_no_bit_pattern_becomes_a_bad_index(dtype, encoding, seed):
    """The tests run with Numba's bounds checks on, so a bad index would be an IndexError."""
    rng = np.random.default_rng(seed)
    values = np.frombuffer(rng.bytes(42 * int(dtype[1])), dtype).reshape(6, 7).copy()
    usable = rng.random(values.shape) < 0.7
    values[usable] = rng.choice([45, 90] if encoding == core.Encoding.DEGREES else [1, 2, 4], usable.sum())
    directions, run = core.Directions(values, encoding), core.Run(tile_side=3, feedback=Recorder())
    with suppress(core.ThalwegError):
        assert np.nan_to_num(core.dinf_accumulation(directions, run=run).array).max() < values.size + 1e-9
        assert sum(core.longest_flow_paths(directions, all_ties=False, run=run).lines["area_km2"]) < 42.001e-6
