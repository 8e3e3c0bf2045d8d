import json
import warnings

from jtomo.cli._messages import telling
from jtomo.core.errors import warn


def test_a_repeated_warning_is_one_line(capsys):
    with telling():
        for number in range(300):
            warn("left out 3 records")
            warnings.warn(f"trace {number} is odd", UserWarning, stacklevel=1)
    assert capsys.readouterr().err.splitlines() == [
        "warning: left out 3 records",
        "warning: trace 0 is odd (and 299 more like it)",
    ]


def test_a_warning_of_how_a_file_was_read_is_kept_with_the_results(jtomo, tmp_path):
    lines = (tmp_path / "records.csv").read_text().splitlines()
    (tmp_path / "records.csv").write_text("\n".join([*lines, f"#{lines[5]}"]))
    status, _, messages = jtomo("tpw records.csv --out out")
    (warning,) = json.loads((tmp_path / "out/summary.json").read_text())["warnings"]
    assert status == 0 and "commented" in warning and f"warning: {warning}\n" in messages
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert report.index("commented") < report.index("<img")
