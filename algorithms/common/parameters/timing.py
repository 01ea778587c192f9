"""The parameters from which a time of concentration is worked out."""

from __future__ import annotations

from ..text import tr
from . import declare as p


def parameters() -> list[p.Parameter]:
    def assumed(name: str, label: str, explanation: str, decimals: int) -> p.Parameter:
        return p.decimals(p.number(name, label, explanation, None), decimals)

    return [
        p.choice(
            "TC_METHOD",
            tr("Method for the time of concentration"),
            tr(
                "This method fills the field tc. Automatic is TR-55 if there is a rainfall, and otherwise "
                "Kerby-Kirpich."
            ),
            [
                tr("Automatic"),
                tr("TR-55"),
                tr("Kerby-Kirpich"),
                tr("NRCS lag"),
                tr("Kirpich"),
                tr("Giandotti"),
                tr("Bransby-Williams"),
            ],
        ),
        p.vector(
            "SEGMENT_EDITS",
            tr("Corrected flow segments"),
            tr(
                "The flow segments of an earlier run, after you have edited them. The n, paving and cross-section of "
                "each row replace what Thalweg would assume for that part of the path. Lengths and slopes always come "
                "from the DEM."
            ),
            p.TABLES,
            optional=True,
        ),
        assumed(
            "SHEET_LENGTH",
            tr("Sheet flow length (m or feet; blank is 100 feet)"),
            tr("TR-55 allows at most 300 feet."),
            2,
        ),
        assumed(
            "SHEET_N",
            tr("Manning's n for sheet flow (blank is 0.15, or by cover)"),
            tr(
                "TR-55's values are: smooth surfaces 0.011, fallow 0.05, cultivated "
                "0.06 or 0.17, range 0.13, short grass 0.15, dense grass 0.24, Bermuda grass 0.41, woods 0.40 or 0.80."
            ),
            3,
        ),
        p.flag("PAVED", tr("Shallow flow is on pavement"), tr("Flow on pavement is a quarter faster."), False),
        assumed(
            "CHANNEL_AREA",
            tr("Area to start a channel (km² or mi²; blank is 0.1 km²)"),
            tr(
                "Where the path drains this much, shallow flow ends and the channel starts. The streams start there "
                "too."
            ),
            4,
        ),
        assumed(
            "CHANNEL_N",
            tr("Manning's n for channels (blank is 0.04)"),
            tr("The default suits a clean, winding natural stream."),
            3,
        ),
        assumed(
            "RETARDANCE",
            tr("Kerby's retardance (blank is 0.40)"),
            tr("Pavement is 0.02, bare soil 0.10, poor grass 0.20, pasture 0.40, and dense grass or woods 0.80."),
            2,
        ),
    ]
