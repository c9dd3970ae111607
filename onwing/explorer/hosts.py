"""Which Host headers the explorer answers. Without this, any web page could read it through a name that it points here."""

import ipaddress
import re
from dataclasses import dataclass

_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d+)?")


def _as_address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def is_loopback(name: str) -> bool:
    address = _as_address(name)
    return address.is_loopback if address else name.lower() == "localhost"


@dataclass(frozen=True)
class Hosts:
    """`bound` is where the server listens, and `also` are further names that it goes by."""

    bound: str = "127.0.0.1"
    also: tuple[str, ...] = ()

    def allow(self, header: str) -> bool:
        parts = _HOST_HEADER.fullmatch(header.lower())
        if parts is None:
            return False
        name = parts[1] or parts[2]
        if is_loopback(name) or name in [known.lower() for known in (self.bound, *self.also)]:
            return True
        # On all interfaces it has many addresses. Unlike a name, none can be pointed here by a stranger.
        listening_on = _as_address(self.bound)
        return bool(listening_on and listening_on.is_unspecified and _as_address(name))
