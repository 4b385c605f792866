"""Arrays of NumPy and SciPy, and pictures of Pillow and Matplotlib, by their values and not their storage."""

import io
import sys
from typing import Any

from pfail.worker.answers.parts import (
    MAX_TOKENS,
    Parts,
    Shape,
    TooLarge,
    looking_into,
    record,
    subjects_work,
    word,
)


def array(value: Any) -> Parts:
    return Parts(Shape.TUPLE, "", _values(value))


def _masked(value: Any) -> Parts:
    numpy = sys.modules["numpy"]
    mask, data = numpy.ma.getmaskarray(value), numpy.array(value.data)
    blanked = numpy.ma.array(data, mask=mask).filled(numpy.zeros((), data.dtype))
    return record(value, data=_values(blanked), mask=mask.tolist())


def _values(value: Any) -> tuple[Any, ...]:
    plain = sys.modules["numpy"].asarray(value)
    if plain.size > MAX_TOKENS:
        raise TooLarge
    wide = plain.dtype.kind in "fc" and plain.dtype.char in "gG"  # Python has no such number.
    return _type_name(plain.dtype), plain.shape, (plain.astype(complex) if wide else plain).tolist()


def _type_name(dtype: Any) -> str:
    """Byte order, padding and the room left for text are storage."""
    if dtype.names:
        inner = {name: _type_name(dtype[name].base) for name in dtype.names}
        return ", ".join(
            f"{name}: ({text})" if dtype[name].base.names else f"{name}: {text}"
            for name, text in inner.items()
        )
    return str({"U": "str", "S": "bytes"}.get(dtype.kind, dtype.name))


def _sparse(value: Any) -> Parts:
    entries = value.tocoo(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    axes = getattr(entries, "coords", None) or (entries.row, entries.col)
    places = zip(*(axis.tolist() for axis in axes), strict=True)
    pairs = sorted(zip(places, _values(entries.data)[2], strict=True))
    return record(value, dtype=value.dtype.name, shape=value.shape, entries=Parts(Shape.PAIRS, "", pairs))


def _image(value: Any) -> Parts:
    frames = []
    with looking_into(value):  # A file is decoded when it is first looked at.
        shown, count = value.tell(), getattr(value, "n_frames", 1)
        for number in range(count):
            if count > 1:
                value.seek(number)
            pixels = value.tobytes()
            frames.append(
                {
                    "mode": value.mode,
                    "size": value.size,
                    "pixels": memoryview(pixels).cast("f").tolist() if value.mode == "F" else pixels,
                    "palette": value.getpalette(None),
                    "transparency": value.info.get("transparency"),
                }
            )
        if count > 1:
            value.seek(shown)
    return Parts(Shape.LIST, "PIL.Image", frames)


def _figure(figure: Any) -> Parts:
    pixels = io.BytesIO()
    with subjects_work():
        figure.savefig(pixels, format="rgba")
    return record(figure, size=figure.get_size_inches().tolist(), pixels=pixels.getvalue())


READERS = {
    "numpy.ndarray": array,
    "numpy.generic": array,
    "numpy.MaskedArray": _masked,
    "numpy.dtype": lambda dtype: word(repr(dtype)),
    "scipy._spbase": _sparse,
    "scipy.spmatrix": _sparse,
    "PIL.Image": _image,
    "matplotlib.Figure": _figure,
    "matplotlib._AxesBase": lambda axes: record(axes, place=axes.figure.axes.index(axes), figure=axes.figure),
}
