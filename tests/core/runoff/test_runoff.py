"""The hydrology of design flows, against published figures and by its properties."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import reference

from thalweg import core
from thalweg.core import FlowDesign, FlowMethod, Rainfall, Storm, ThalwegError, Units
from thalweg.core.runoff.basins import Basins
from thalweg.core.runoff.flows import compute_flows
from thalweg.core.runoff.losses import runoff_mm
from thalweg.core.runoff.storms import hyetograph
from thalweg.core.runoff.unit_hydrograph import unit_hydrograph

SQUARE_MILE = 2.589988110336  # km²
MINUTES = [5, 15, 60, 360, 1440]
TABLE = Rainfall(MINUTES, [2, 100], [[10, 20], [20, 42], [35, 80], [55, 130], [80, 190]])
SIX_INCHES = Rainfall.daily({25: 6}, Units.US)
few = settings(max_examples=25, deadline=None)


def basins(area_km2, cn, tc, **more):
    area_km2, cn, tc = (column.astype(float) for column in np.broadcast_arrays(np.atleast_1d(area_km2), cn, tc))
    more = {name: np.array(values) for name, values in more.items()}
    return Basins(np.arange(1, cn.size + 1), np.full(cn.size, None), area_km2, cn, tc, **more)


HEAVENLY_ACRES = basins(0.39 * SQUARE_MILE, 75, 91.8)  # TR-55's example 4-1


@pytest.fixture
def kerrville():
    return core.read_rainfall(reference("design_flow/noaa_kerrville.csv"))


@pytest.mark.parametrize(("rain", "cn", "runoff"), [(6, 75, 3.28), (0.66, 75, 0), (2, 100, 2), (0, 100, 0)])
def test_runoff(rain, cn, runoff):
    assert runoff_mm(rain * 25.4, cn) / 25.4 == pytest.approx(runoff, abs=0.005)


def test_the_graphical_peak_of_tr55s_example():
    flows = compute_flows(HEAVENLY_ACRES, FlowDesign(SIX_INCHES, None, FlowMethod.GRAPHICAL, Storm.TYPE_II), Units.US)
    assert flows.peaks[0, 0] == pytest.approx(344.2, abs=0.05)
    assert np.isnan(flows.peak_minute).all()


@pytest.mark.parametrize(("cn", "c0"), [(98, 2.55323), (35, 2.20282)])
def test_the_unit_peak_is_held_at_the_first_and_last_rows(cn, c0):
    design = FlowDesign(SIX_INCHES, None, FlowMethod.GRAPHICAL, Storm.TYPE_II)
    flows = compute_flows(basins(SQUARE_MILE, cn, 60), design, Units.US)
    assert flows.peaks[0, 0] == pytest.approx(10**c0 * flows.runoff_mm[0, 0] / 25.4)


def test_the_hydrograph_of_tr55s_example():
    flows = compute_flows(HEAVENLY_ACRES, FlowDesign(SIX_INCHES, storm=Storm.TYPE_II), Units.US)
    found = flows.peaks[0, 0], flows.peak_minute[0, 0] / 60, flows.volumes[0, 0]
    assert found == pytest.approx((341.5, 12.8, 68.3), abs=0.05)


def test_the_nested_storm_is_that_of_hec_hms(kerrville):
    steps = hyetograph(Storm.NESTED, kerrville, 100, 15)[46:51] / 25.4
    assert steps == pytest.approx([0.4818, 0.88, 2.32, 0.5882, 0.4346], abs=5e-5)
    assert compute_flows(HEAVENLY_ACRES, FlowDesign(kerrville, [100]), Units.US).peaks == pytest.approx(752, abs=0.5)


def test_a_nested_storm_holds_the_depth_of_each_duration():
    rain = hyetograph(Storm.NESTED, TABLE, 100, 1)
    assert [rain[720 - n // 2 :][:n].sum() for n in MINUTES] == pytest.approx([20, 42, 80, 130, 190])


@pytest.mark.parametrize("storm", list(Storm)[1:])
def test_each_storm_has_its_published_shape(storm):
    published = np.genfromtxt(reference("design_flow/storms_24h.csv"), delimiter=",", skip_header=2)[:, storm]
    assert hyetograph(storm, TABLE, 2, 6).cumsum() == pytest.approx(80 * published)


def test_depths_are_interpolated_on_logarithms_and_in_proportion_below_the_table():
    assert TABLE.depth(2, [2.5, 30, 1440]) == pytest.approx([5, (20 * 35) ** 0.5, 80])
    assert np.isnan(TABLE.depth(2, 1441))
    assert (TABLE.two_year_mm, SIX_INCHES.two_year_mm) == (80, None)


def test_the_rational_peak():
    design = FlowDesign(TABLE, [100], FlowMethod.RATIONAL, runoff_c=0.5)
    two = basins([0.18, 0.18], np.nan, 15, c=[np.nan, 0.25])
    assert compute_flows(two, design, Units.METRIC).peaks[:, 0] == pytest.approx([0.5 * 168 * 18 / 360, 2.1])
    acres, inches = 18 / 0.40468564, 168 / 25.4
    assert compute_flows(two, design, Units.US).peaks[0, 0] == pytest.approx(1.008 * 0.5 * inches * acres, 4e-4)


@pytest.mark.parametrize("peak_rate", [100, 300, 484, 600])
def test_the_unit_hydrograph_peaks_at_its_factor(peak_rate):
    shares = unit_hydrograph(99.5 / 0.6, 1, peak_rate)  # whose time to peak is 100 steps
    assert shares.argmax() + 1 == 100
    assert shares.max() * 100 * 645.33 == pytest.approx(peak_rate, rel=2.5e-3 if peak_rate == 484 else 1e-3)


@st.composite
def networks(draw):
    count = draw(st.integers(1, 6))

    def column(low, high):
        return draw(st.lists(st.floats(low, high), min_size=count, max_size=count))

    order = draw(st.permutations(range(count)))
    below = np.empty(count, int)
    for place, basin in enumerate(order):
        below[basin] = draw(st.sampled_from([-1, *order[:place]]))
    return basins(column(0.01, 50), column(30, 100), column(1, 600), below=below, reach_lag=column(0, 200))


@few
@given(networks(), st.sampled_from(Storm), st.sampled_from([1, 2.5, 7, 60]), st.sampled_from([150, 484]))
def test_volume_is_conserved_through_the_unit_hydrograph_and_routing(network, storm, step, peak_rate):
    flows = compute_flows(network, FlowDesign(TABLE, storm=storm, peak_rate=peak_rate, time_step=step), Units.METRIC)
    passed = np.zeros((len(network), 2))
    for outlet, flow in flows.hydrographs(range(len(flows))).items():
        passed[outlet] = flow.sum(axis=1) * 60 * step
        assert flow.min() >= 0 and (flow.max(axis=1) == flows.peaks[outlet]).all()
    fallen = runoff_mm([80, 190], network.cn[:, None]) * network.area_km2[:, None] * 1000
    assert passed[network.below < 0].sum(axis=0) == pytest.approx(fallen.sum(axis=0), 1e-9, 1e-6)
    assert flows.volumes == pytest.approx(passed, 1e-9, 1e-6)


@few
@given(networks(), st.sampled_from(FlowMethod), st.sampled_from(list(Storm)[:5]), st.floats(1, 3))
def test_more_rain_never_lowers_a_peak(network, method, storm, factor):
    rainfall = Rainfall(MINUTES, [2, 5], TABLE.depth_mm[:, :1] * [1, factor])
    storm = storm or int(method is FlowMethod.GRAPHICAL)
    less, more = compute_flows(network, FlowDesign(rainfall, None, method, storm, 0.5), Units.METRIC).peaks.T
    assert (more >= less * (1 - 1e-12)).all()


@pytest.mark.parametrize(("lag", "weights"), [(0, {0: 1}), (30, {30: 1}), (2.25, {2: 0.75, 3: 0.25})])
def test_a_routed_hydrograph_is_its_own_plus_the_delayed_one(lag, weights):
    design, numbers = FlowDesign(TABLE, [100]), ([1, 2], [70, 85], [20, 50])
    lower, upper = compute_flows(basins(*numbers), design, Units.METRIC).hydrographs([0, 1]).values()
    routed = compute_flows(basins(*numbers, below=[-1, 0], reach_lag=[np.nan, lag]), design, Units.METRIC)
    expected = np.zeros(routed.hydrographs([0])[0].size)
    expected[: lower.size] = lower[0]
    for steps, weight in weights.items():
        expected[steps : steps + upper.size] += weight * upper[0]
    assert routed.hydrographs([0])[0][0] == pytest.approx(expected)


def test_a_basin_that_lacks_a_number_stops_only_those_below_it():
    network = basins(1, [np.nan, 70, 70, 70, 35], [30, 30, 30, np.nan, 30], below=[1, -1, -1, -1, 2], reach_lag=[5] * 5)
    flows = compute_flows(network, FlowDesign(TABLE), Units.METRIC)
    assert np.isnan(flows.peaks).all(axis=1).tolist() == [True, True, False, True, False]
    assert [flows.notes(basin) for basin in range(4)] == [
        ["No flow without a curve number"],
        ["No flow: a subbasin upstream has none"],
        [],
        ["No flow without a tc"],
    ]
    outlet = flows.at(np.array([2]), np.array([7]), np.array(["Mill"]))
    assert outlet.peak_fields() == {"q2": flows.peaks[2, 0], "q100": flows.peaks[2, 1]}
    assert outlet.notes(0) == ["Curve number under 40"]


@pytest.mark.parametrize(
    ("choices", "inside", "outside", "note"),
    [
        ({}, (1, 40, 30), (1, 39.9, 30), "Curve number under 40"),
        ({}, (10 * SQUARE_MILE, 70, 30), (26, 70, 30), "Point rainfall on over 10 square miles"),
        ({"time_step": 5}, (1, 70, 30), (1, 70, 28), "Time step too long"),
        ({"method": 1, "storm": 3}, (1, 70, 6), (1, 70, 5.9), "tc outside 0.1 to 10 h"),
        ({"method": 1, "storm": 3}, (1, 70, 600), (1, 70, 601), "tc outside 0.1 to 10 h"),
        ({"method": 2, "runoff_c": 0.4}, (SQUARE_MILE / 3.2, 9, 30), (0.82, 9, 30), "Over 200 acres"),
        ({"method": 2, "runoff_c": 0.4}, (0.1, 70, 5), (0.1, 70, 4), "tc under the rainfall's shortest duration"),
    ],
)
def test_outside_a_methods_range_the_flow_is_given_with_a_note(choices, inside, outside, note):
    flows = compute_flows(basins(*zip(inside, outside)), FlowDesign(TABLE, **choices), Units.US)
    assert flows.notes(0) == [] and [said[: len(note)] for said in flows.notes(1)] == [note]
    assert (flows.peaks[:, -1] > 0).all()


def test_the_return_periods_are_the_usual_ones_or_all_that_were_typed():
    assert FlowDesign(Rainfall([60, 1440], [1, 2, 20, 100], [[1, 2, 3, 4], [5, 6, 7, 8]])).years == (2, 100)
    assert FlowDesign(Rainfall.daily({500: 200, 2: 80}), storm=3).years == (2, 500)


@pytest.mark.parametrize(
    ("rainfall", "choices", "message"),
    [
        (TABLE, {"return_periods": [2, 10]}, "no return period of 10 years. It has 2, 100"),
        (SIX_INCHES, {}, "nested storm cannot be built.*type II"),
        (SIX_INCHES, {"method": 2}, "Rational method needs the rain for a duration of tc"),
        (Rainfall([5, 60], [2], [[5], [20]]), {"storm": 3}, "no 24-hour depth"),
        (TABLE, {"method": 1}, "only with the storm types"),
        (TABLE, {"method": 1, "storm": 5}, "only with the storm types"),
        (TABLE, {"runoff_c": 35}, "RUNOFF_C"),
        (TABLE, {"peak_rate": 0.75}, "PEAK_RATE"),
        (TABLE, {"time_step": 0}, "TIME_STEP"),
        (TABLE, {"return_periods": [0]}, "above 0"),
    ],
)
def test_choices_that_cannot_give_a_flow_are_refused(rainfall, choices, message):
    with pytest.raises(ThalwegError, match=message):
        FlowDesign(rainfall, **choices)
