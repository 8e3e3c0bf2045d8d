"""The control and data files of the Fortran two-plane-wave programs, in both dialects.

One dialect lists SAC paths, and its amplitudes are corrected for spreading and a nominal attenuation. The
other, as ASWMS and matgsdf write it, lists station names, and its amplitudes are as measured.
"""

import re
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from jtomo.core.errors import InputError, warn
from jtomo.core.tables import MAX_ROWS, check_positions, first_row
from jtomo.earth.geodesy import centroid, destination, geodesic, spreading
from jtomo.io._numbers import to_float, words
from jtomo.io._text import Lines, before_comment, numbered_lines, read_text, uncommented

_NOMINAL_ATTENUATION = 2.5e-4
"""1/km, at every period."""
_EPICENTRE_SCATTER = 100.0
"""km. Distances on a sphere, as some set-up scripts give them, scatter the epicentres by much less."""
_MAIN_LOBE_WIDTH = 0.4146
"""The rms width of the main lobe of a window's amplitude spectrum, times the window's length."""
_MOST_FREQUENCIES = 200


class _Lines:
    """A file read line by line, with errors that say where."""

    def __init__(self, path: Path, lines: Lines, hint: str) -> None:
        self.path, self.hint, self.number = path, hint, 0
        self.remaining = list(reversed(uncommented(lines)))

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {message}: {self.hint}")

    def text(self, what: str) -> str:
        if not self.remaining:
            raise self.error(f"the file ends before {what}")
        self.number, line = self.remaining.pop()
        return before_comment(line).strip()

    def numbers(self, count: int, what: str, labels: int = 0) -> tuple[list[float], list[str]]:
        """`count` numbers, and up to `labels` words after them. Fortran wraps a list of over six."""
        found = words(self.text(what), alone=count == 1)
        while 6 < count > len(found):
            found += words(self.text(what))
        try:
            if count <= len(found) <= count + labels:
                return [to_float(word) for word in found[:count]], found[count:]
        except ValueError:
            pass
        raise self.error(f"expected {what}, but found {' '.join(found)[:60]!r}")

    def integers(self, what: str, most: int, limit: float = np.inf) -> list[int]:
        """Up to `most` of them. The first is a count, which may not pass `limit`."""
        found = words(self.text(what))
        if not (0 < len(found) <= most and all(re.fullmatch("[0-9]{1,18}", word) for word in found)):
            raise self.error(f"expected {what}, but found {' '.join(found)[:60]!r}")
        if int(found[0]) > limit:
            raise self.error(f"expected {what}, but {int(found[0]):,} is over the limit of {limit:,}")
        return [int(word) for word in found]


class _Record(NamedTuple):
    station: str
    earthquake: str | None
    corrected: bool


class _Control(NamedTuple):
    ids: list[int]
    events: list[list[_Record]]
    frequencies: list[float]
    data: str
    later_names: list[str]


def is_control(lines: Lines) -> bool:
    """A control file begins with a number of events, and then an event's number of stations and its id."""
    head = [" ".join(words(line[:1000])) for _, line in uncommented(lines[:200])[:2]]
    return re.fullmatch(r"\d+\n\d+( \d+)?", "\n".join(head)) is not None


def _record(lines: _Lines, what: str) -> _Record:
    text = lines.text(what)
    fields = PureWindowsPath(text).name.split(".")  # It splits at either kind of slash.
    if len(fields) >= 5:
        return _Record(fields[4], ".".join(fields[:4]), corrected=True)
    names = text.split()
    if len(names) > 2 or re.search(r"[/\\]|\.sac$", " ".join(names), re.IGNORECASE):
        raise lines.error(f"expected {what}: a station's name, or a SAC file named YEAR.DAY.HOUR.MINUTE.STATION...")
    return _Record(names[0], names[1] if len(names) > 1 else None, corrected=False)


def _read_control(path: Path, text: Lines) -> _Control:
    lines = _Lines(path, text, "check the counts of events and of stations above it")
    ids, events = [], []
    for number in range(1, lines.integers("the number of events", 1, MAX_ROWS)[0] + 1):
        count, *given = lines.integers(f"the number of stations and the id of event {number}", 2, MAX_ROWS)
        ids.append(given[0] if given else number)
        events.append([_record(lines, f"record {i + 1} of the {count} of event {number}") for i in range(count)])
    (count,) = lines.integers("the number of frequencies", 1, _MOST_FREQUENCIES)
    if (rows := count * sum(map(len, events))) > MAX_ROWS:
        raise InputError(f"{path}: its records times its frequencies are {rows:,}, over the limit of {MAX_ROWS:,}")
    frequencies, _ = lines.numbers(count, "the frequencies in Hz")
    if not rows or not all(1e-4 < frequency < 1e3 for frequency in frequencies):
        raise lines.error("expected some records, and then frequencies in Hz")
    data = [lines.text("the name of the data file") for _ in range(4)][-1]
    return _Control(
        ids, events, frequencies, data, [lines.text("") for _ in range(min(len(lines.remaining), 100))][::-1]
    )


def _find(name: str, control: Path) -> Path | None:
    """A file that the control file names: beside it, or from the current folder as the Fortran would."""
    name = name.strip("'\"")
    for path in (control.parent / name, control.parent / PureWindowsPath(name).name, Path(name)):
        try:
            if path.is_file():
                return path
        except OSError:
            continue
    return None


def _read_data(path: Path, control: _Control, control_path: Path) -> tuple[pd.DataFrame, np.ndarray]:
    """One row a record, and each record's amplitude and phase at each frequency."""
    text = read_text(path)
    lines = _Lines(path, numbered_lines(path, text), f"it is cut short, or does not match {control_path.name}")
    rows, values, ids = [], [], set(control.ids)
    for index, (event_id, records) in enumerate(zip(control.ids, control.events, strict=True)):
        _, *given = lines.integers(f"the line that opens event {index + 1}", 2)
        # Real files carry placeholder ids, so only the id of another event is a sign of disorder.
        if given and given[0] != event_id and given[0] in ids:
            raise lines.error(f"event {given[0]} stands where event {event_id} should")
        name = str(event_id) if len(ids) == len(control.ids) else f"{event_id}.{index + 1}"
        for record in records:
            of = f"of station {record.station}, event {index + 1}"
            begin, earthquake = lines.numbers(1, f"the time of the first sample {of}", labels=1)
            geometry, station = lines.numbers(6, f"the distances, azimuths and position {of}", labels=1)
            rows.append((index, name, *record, *begin, *geometry, lines.number))
            for found, expected in ((station, record.station), (earthquake, record.earthquake)):
                if found and expected and not record.corrected and found[0] != expected:
                    raise lines.error(f"this record is of {found[0]}, but the control file lists {expected}")
            values.append(lines.numbers(2 * len(control.frequencies), f"the amplitude and phase {of}")[0])
    if lines.remaining:
        lines.text("")
        raise lines.error(f"more data follow the last of the {len(control.events)} events")
    if not text[-1].isspace() and lines.number > text.count("\n"):
        warn(f"{path}, line {lines.number}: the last line has no ending, so its phase may be cut short: check it")
    geometry_names = ["distance", "azimuth", "back_azimuth", "degrees", "latitude", "longitude"]
    table = pd.DataFrame(rows, columns=["index", "event", *_Record._fields, "begin", *geometry_names, "line"])
    return table.assign(file=str(path)), np.reshape(values, (len(rows), -1, 2))


def _epicentres(table: pd.DataFrame) -> np.ndarray:
    """Each record's epicentre: the mean of where its event's distances and back azimuths lead."""
    check_positions(table)
    ends = np.array(destination(table["latitude"], table["longitude"], table["back_azimuth"], table["distance"]))
    known, event = np.isfinite(ends).all(axis=0), table["index"].to_numpy()
    epicentres = np.full_like(ends, np.nan)
    if known.any():
        epicentres[:, known] = np.array(centroid(ends[0, known], ends[1, known], event[known]))[:, event[known]]
    scatter = np.nan_to_num(geodesic(*ends, *epicentres).distance)
    if scatter.max() > _EPICENTRE_SCATTER:
        raise InputError(
            f"{first_row(table.iloc[[scatter.argmax()]])}: the distance and back azimuth lead {scatter.max():.0f} km "
            "from the epicentre of the event's other records: check them, and that latitude comes before longitude"
        )
    return epicentres


def _window_length(control: _Control, control_path: Path, frequency: float) -> float:
    """The length of the window whose spectrum is as wide as the spectrum file's. NaN without that file."""
    for name in control.later_names:
        if (path := _find(name, control_path)) is None or path.stat().st_size > 1e5:
            continue
        try:
            text = uncommented(numbered_lines(path, read_text(path, quiet=True)))
            values = [to_float(word) for _, line in text for word in words(line)]
            frequencies, amplitudes = np.reshape(values[7:], (int(values[6]), 2)).T
            with np.errstate(all="raise", under="ignore"):
                centre = np.average(frequencies, weights=amplitudes)
                variance = np.average((frequencies - centre) ** 2, weights=amplitudes)
        except (ValueError, IndexError, ArithmeticError):
            continue  # The order of these names differs between versions, and this one is another file.
        if abs(centre / frequency - 1) < 0.1 and variance > 0:
            return round(_MAIN_LOBE_WIDTH / np.sqrt(variance), 1)
        if len(control.frequencies) == 1:
            warn(f"{control_path}: its frequency is {frequency:g} Hz, but {name} is for {centre:.3g} Hz: check both")
    return np.nan


def _period(frequency: float) -> float:
    """The roundest period that gives this frequency to six decimals: 0.016667 Hz means 60 s."""
    periods = [float(f"{1 / frequency:.{digits}g}") for digits in range(1, 6)]
    return next((period for period in periods if abs(1 / period - frequency) < 5.1e-7), periods[-1])


def parse_control(path: Path, text: Lines) -> pd.DataFrame:
    """The table of measurements that a control file and its data file hold."""
    control = _read_control(path, text)
    if (data_path := _find(control.data, path)) is None:
        raise InputError(f"{path}: its data file {control.data[:200]} was not found: put it in the same folder")
    table, values = _read_data(data_path, control, path)
    table["event_latitude"], table["event_longitude"] = _epicentres(table)
    distance = table["distance"]
    with np.errstate(all="ignore"):
        decay = np.exp(-_NOMINAL_ATTENUATION * (distance - distance.groupby(table["index"]).transform("mean")))
        restored = np.where(table["corrected"], spreading(distance) * decay, 1.0)
    kept = ["event", "event_latitude", "event_longitude", "station", "latitude", "longitude"]
    periods = []
    for column, frequency in enumerate(control.frequencies):
        period = _period(frequency)
        periods.append(
            table[kept].assign(
                period=period,
                amplitude=values[:, column, 0] * restored,
                phase_delay=(values[:, column, 1] + frequency * table["begin"]) % 1 * period,
                window_length=_window_length(control, path, frequency),
                **table[["earthquake", "file", "line"]],
            )
        )
    return pd.concat(periods, ignore_index=True)
