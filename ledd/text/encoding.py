"""Output for a terminal that does not take UTF-8."""

import codecs
import io
import os
import sys

_STAND_INS = "ledd-stand-ins"
_ASCII = "ledd_ascii"  # by its own name, click would take ASCII for a mistake and write UTF-8
# What `ledd watch` draws has one character for one, so that its columns stay in line.
_PLAIN = dict(zip("▁▂▃▄▅▆▇█━─·…\xd7\xb5\u2013", "_,:-=+*##-.~xu-", strict=True)) | {
    "°": "",
    "Ω": "ohm",
    "²": "2",
    "±": "+/-",
}


def adapt_output() -> None:
    """Has standard output and error spell what they cannot encode in ASCII, where they would otherwise fail."""
    # Python writes UTF-8 in the C locale, which a serial console shows as noise.
    is_c_locale = os.environ.get("LC_ALL") in ("C", "POSIX")
    is_chosen = os.environ.get("PYTHONIOENCODING") or os.environ.get("PYTHONUTF8") == "1"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = "ascii" if is_c_locale and not is_chosen else codecs.lookup(stream.encoding).name
            if not encoding.startswith("utf"):
                codecs.register(_find_codec)
                codecs.register_error(_STAND_INS, _stand_in)
                stream.reconfigure(encoding=_ASCII if encoding == "ascii" else encoding, errors=_STAND_INS)


def as_printed(text: str) -> str:
    """For working out widths."""
    if getattr(sys.stdout, "errors", None) != _STAND_INS:
        return text
    return text.encode(sys.stdout.encoding, _STAND_INS).decode(sys.stdout.encoding)


def _find_codec(name: str) -> codecs.CodecInfo | None:
    if name != _ASCII:
        return None
    real = codecs.lookup("ascii")
    return codecs.CodecInfo(
        real.encode,
        real.decode,
        incrementalencoder=real.incrementalencoder,
        incrementaldecoder=real.incrementaldecoder,
        name=_ASCII,
    )


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(_PLAIN.get(char, ascii(char)[1:-1]) for char in missing), error.end
