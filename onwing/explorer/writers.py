"""Who may use the explorer's forms, and whether a request really came from one of them."""

import secrets
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from starlette.requests import Request

from onwing.explorer.hosts import Hosts, is_loopback
from tasks.runtime.context import login_name

_OF_A_PROXY = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")


@dataclass(frozen=True)
class Writers:
    """`user_header` is the one in which a proxy names the user. No other site can read the `token` off a page."""

    hosts: Hosts
    user_header: str | None = None
    token: str = field(default_factory=secrets.token_urlsafe)

    def user_of(self, request: Request) -> str | None:
        """None where the forms are off. A shared explorer cannot take its own login for the reader's."""
        if self.user_header:
            return request.headers.get(self.user_header, "").encode("latin-1").decode(errors="replace").strip() or None
        is_shared = not is_loopback(self.hosts.bound) or self.hosts.also or any(map(request.headers.get, _OF_A_PROXY))
        return None if is_shared else login_name()

    @property
    def why_off(self) -> str:
        if self.user_header:
            return f"The forms are off, since this request names no user in {self.user_header}."
        return "The forms are off, since this explorer is shared and has no --user-header. Use onwing alert."

    def is_from_elsewhere(self, request: Request) -> bool:
        """By what browsers say of a request. A proxy may have changed the Host, so its own names count too."""
        if site := request.headers.get("sec-fetch-site"):
            return site != "same-origin"
        if (origin := request.headers.get("origin", "").lower()) == "":
            return False
        names = [name.lower() for name in self.hosts.also]
        return (
            urlsplit(origin).netloc != request.headers.get("host", "").lower()
            and urlsplit(origin).hostname not in names
        )

    def is_ours(self, token: str) -> bool:
        return secrets.compare_digest(token.encode(), self.token.encode())
