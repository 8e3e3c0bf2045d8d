"""The first promise: a program written against a release keeps working."""

import json
from pathlib import Path

import pytest

from tests.released import interface

RECORDS = sorted(Path(__file__).parent.glob("*/interface.json"))


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.parent.name)
def test_no_name_argument_or_flag_is_lost(record):
    released = json.loads(record.read_text())
    assert "tpw.invert" in released and "--damping" in released["jtomo tpw"]
    assert not list(interface.breaks(released, interface.present()))


def test_the_first_release_is_recorded():
    assert RECORDS[0].parent.name == "0.1.0"


@pytest.mark.parametrize(
    ("later", "fault"),
    [
        (lambda table, seed=0, *, start=None: None, None),
        (lambda table=None, seed=0, start=None, more=1: None, None),
        (lambda table, seed=0: None, "has lost start"),
        (lambda records, seed=0, *, start=None: None, "has lost table"),
        (lambda table, more=1, seed=0, *, start=None: None, "have moved"),
        (lambda table, *, seed=0, start=None: None, "seed was positional"),
        (lambda table, seed=1, *, start=None: None, "seed was positional_or_keyword = 0"),
        (lambda table, seed=0, *, start=None, more: None, "now requires more"),
    ],
)
def test_a_break_would_be_caught(later, fault):
    released = {"invert": interface.arguments(lambda table, seed=0, *, start=None: None)}
    found = " ".join(interface.breaks(released, {"invert": interface.arguments(later)}))
    assert fault in found if fault else not found
    assert list(interface.breaks(released, {})) == ["invert is lost"]
