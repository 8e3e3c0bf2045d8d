"""The ways in which a file is saved, and those in which it is damaged."""

import re

from hypothesis import strategies as st

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_JUNK = ["", "0", "-1", "nan", "inf", "1e300", "1e-300", "9" * 18, "9" * 5000, "7e6", "0,5", "x", "Total", "(m)", "é"]
_JUNK += ["\n", "\r", "\t", ",", ";", '"', "#", "!", "%", "[", "\\", "\0", "²", "٣", "#REF!"]


@st.composite
def encoded(draw, lines):
    ending = draw(st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]))
    return (ending.join(lines) + ending).encode(draw(st.sampled_from(ENCODINGS)))


@st.composite
def laid_out(draw, rows, delimiters=(",", ", ", ";", "\t", "|", " ", "   "), title=True):
    """The lines of rows of cells, in which a float is a number and a string is kept as it is."""
    delimiter, quoted = draw(st.sampled_from(delimiters)), draw(st.booleans())
    mark = "." if "," in delimiter else draw(st.sampled_from(".,"))

    def spelt(cell):
        text = cell if isinstance(cell, str) else repr(cell).replace(".", mark)
        return f'"{text}"' if quoted and title else text

    lines = draw(st.sampled_from([[], ["Süd array, second try", ""], ["# by hand"]])) if title else []
    between = st.sampled_from([[], [], [""], ["# checked"], [delimiter * 3]])
    for row in rows:
        lines = [*lines, delimiter.join(map(spelt, row)) + draw(st.sampled_from(["", " ", " # good"])), *draw(between)]
    return lines


def cells(lines):
    """Lines of words as `laid_out` takes them."""
    return [
        [float(word) if re.fullmatch(r"-?\d+\.\d*(e.\d+)?", word) else word for word in line.split()] for line in lines
    ]


@st.composite
def damaged(draw, text):
    """With words replaced, and then a run of bytes replaced or the end lost."""
    pieces = re.split(r"([\s,]+)", text)
    for place, junk in draw(
        st.dictionaries(st.integers(0, len(pieces) - 1), st.sampled_from(_JUNK), max_size=3)
    ).items():
        pieces[place] = junk
    content = "".join(pieces).encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-8", "utf-16"])))
    if draw(st.booleans()):
        start, length = draw(st.integers(0, len(content))), draw(st.sampled_from([0, 1, 10, 10**6]))
        content = content[:start] + draw(st.binary(max_size=4)) + content[start + length :]
    return content
