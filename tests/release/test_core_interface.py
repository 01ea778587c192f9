"""What each release exported from `thalweg.core`. A later version may add to it, and may change none of it."""

import json
from pathlib import Path

import pytest
from released_core import describe_core

RECORDS = sorted(Path(__file__).parent.glob("v*/core.json"))


@pytest.fixture(scope="module")
def now():
    return describe_core()


def breaks(then, now):
    """What a script that was written for `then` would trip over."""
    found = [f"{name} is gone" for name in then if name not in now]
    for name in then.keys() & now.keys():
        old, new = then[name], now[name]
        for part in ("bases", "attributes"):
            found += [f"{name} has lost {lost}" for lost in old.get(part, ()) if lost not in new[part]]
        members = old.get("members", {})
        found += [f"{name}.{key} is not {value}" for key, value in members.items() if new["members"].get(key) != value]
        if "by place" in old:
            found += [f"{name}: {fault}" for fault in signature_breaks(old, new)]
    return found


def signature_breaks(old, new):
    def kept(parameter, current):
        return parameter in (current, current.partition("=")[0])  # it may have gained a default

    before, after = (signature["by place"] + signature["by name"] for signature in (old, new))
    placed = new["by place"] + [""] * len(old["by place"])
    return [
        *(f"{one} has moved or changed" for one, current in zip(old["by place"], placed) if not kept(one, current)),
        *(f"{one} is gone or changed" for one in old["by name"] if not any(kept(one, current) for current in after)),
        *(f"{one} has no default" for one in after if "=" not in one and one not in before),
    ]


def test_both_releases_are_recorded():
    assert {"v1", "v2"} <= {record.parent.name for record in RECORDS}


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.parent.name)
def test_every_call_that_was_valid_still_is(record, now):
    assert breaks(json.loads(record.read_text("utf-8")), now) == []


@pytest.mark.parametrize(
    ("by_place", "by_name", "is_break"),
    [
        ("a b=1 new=0", "c=2 newer=0", False),
        ("a=0 b=1 c=2", "", False),
        ("a new=0 b=1", "c=2", True),
        ("a", "b=1 c=2", True),
        ("a b=5", "c=2", True),
        ("a b=1", "c=5", True),
        ("a b=1", "renamed=2", True),
        ("a b=1", "c=2 new", True),
    ],
)
def test_an_addition_is_no_break_and_any_other_change_is(by_place, by_name, is_break):
    then, now = (
        {"by place": ["a", "b=1"], "by name": ["c=2"]},
        {"by place": by_place.split(), "by name": by_name.split()},
    )
    assert bool(breaks({"f": then}, {"f": now, "g": {}})) == is_break
