"""Who gets an answer, and what a browser may do with it."""

import hmac
import re

from aiohttp import hdrs, web

# Any port, since an SSH tunnel may end on another. It is the name that gives DNS rebinding away.
_LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "no-referrer",  # the address holds the token
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def why_refused(request: web.Request, token: str) -> str | None:
    """The token is the path's first part. A cookie would go to every other server on this machine too."""
    host, origin = request.headers.get(hdrs.HOST, ""), request.headers.get(hdrs.ORIGIN)
    if not _LOOPBACK_HOST.fullmatch(host):
        return "ledd view answers only as 127.0.0.1 or localhost."
    if origin != f"http://{host}" and (origin is not None or hdrs.UPGRADE in request.headers):
        return "ledd view answers only its own page."
    given = request.rel_url.raw_path.removeprefix("/").partition("/")[0]
    if not hmac.compare_digest(given.encode(errors="replace"), token.encode()):
        return "Open the whole address that ledd view printed. It is a new one at each start."
    return None
