"""Height above nearest drainage, asked for alone, against the same among other measures."""

import numpy as np
from grids import cases
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from thalweg import core


@given(cases(outlets=st.just(False), angles=True), st.booleans(), st.sampled_from([0, 0.1]), st.sampled_from("fd"))
def test_hand_alone_is_the_same_to_the_bit(case, edge_check, holes, kind):
    streams = np.random.default_rng(case.seed).random(case.values.shape) < 0.2
    options = {"dem": case.noise(holes).astype(kind), "streams": streams, "edge_check": edge_check, "run": case.run}
    alone, among = (
        core.proximity_measures(case.directions(core.Encoding.DINF_RADIANS), measures=codes, **options)["avs"]
        for codes in (["avs"], ["avs", "ahs"])
    )
    assert_array_equal(alone.array, among.array)
