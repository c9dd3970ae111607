"""Vega and Vega-Lite as one script, for pages that draw charts without a network."""

import re
import zlib
from contextlib import suppress
from importlib.metadata import version

from platformdirs import user_cache_path


def chart_library() -> str:
    """Bundling takes three seconds, so the bundle is kept in the user's cache folder, if that can be written to.

    zlib's checksum shows a copy that is damaged, or that another run is still writing. It is then made again.
    """
    kept = user_cache_path("onwing") / f"vega-{version('vl-convert-python')}.js.zlib"
    with suppress(OSError, zlib.error):
        return zlib.decompress(kept.read_bytes()).decode()
    script = _bundle()
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(zlib.compress(script.encode()))
    return script


def _bundle() -> str:
    import vl_convert  # a large library, which most nights do not need

    # Either would end the page's script element early.
    return re.sub(r"(?i)<(/script|!--)", r"\\x3C\1", vl_convert.javascript_bundle())  # type: ignore[call-arg]
