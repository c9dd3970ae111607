"""The web application: it checks each request, and hands it to its route."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
from urllib.parse import parse_qsl

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import (
    FileResponse,
    PlainTextResponse,
    RedirectResponse,
    Response,
)
from starlette.routing import Route

from onwing.explorer import routes
from onwing.explorer.addresses import address
from onwing.explorer.answering import LISTED, PageMaker, answer
from onwing.explorer.published import Published, PublishedNight
from onwing.explorer.routes import Page
from onwing.explorer.work_forms import order_of
from onwing.explorer.writers import Writers
from tasks.deliver.alert_work import record_work
from tasks.report.chart_library import chart_library
from tasks.report.page import asset
from tasks.report.things import Thing
from tasks.runtime.errors import OnwingError, UsageError
from tasks.warehouse.database import Connection, fetch_rows

# Vega compiles its expressions, and styles its tooltips inline. No script in a page's text can run.
_POLICY = (
    "default-src 'none'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}
# A note at its longest, in a script that takes twelve bytes to a letter when it is sent.
_LARGEST_FORM = 64_000


def create_app(published: Published, writers: Writers) -> Starlette:
    async def guard(request: Request, go_on: Callable[[Request], Awaitable[Response]]) -> Response:
        if not writers.hosts.allow(request.headers.get("host", "")):
            return PlainTextResponse("The explorer does not go by that name. To add it, use --allow-host.", 400)
        response = await go_on(request)
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-cache")
        return response

    def page(path: str, make: PageMaker) -> Route:
        return Route(path, partial(answer, published, make), name=path)

    def static(name: str, text: str, media_type: str) -> Route:
        body = text.encode()
        return Route(
            f"/static/{name}", lambda _: Response(body, headers={"Cache-Control": "max-age=600"}, media_type=media_type)
        )

    async def post(request: Request) -> Response:
        if writers.is_from_elsewhere(request):
            return PlainTextResponse("The explorer takes no forms from other sites.", 403)
        if not (user := writers.user_of(request)):
            return PlainTextResponse(writers.why_off, 403)
        body = b""
        async for piece in request.stream():
            if len(body := body + piece) > _LARGEST_FORM:
                return PlainTextResponse(f"A form may have {_LARGEST_FORM:,} bytes. Shorten the text.", 413)
        fields = dict(parse_qsl(body.decode(errors="replace")))
        return await run_in_threadpool(_work, published, writers, request, user, fields)

    return Starlette(
        routes=[
            page("/", routes.section),
            page("/sections/{name}", routes.section),
            page("/search", routes.search),
            *(page(f"/{kind}{key}", partial(routes.thing, kind)) for kind in LISTED for key in ("", "/{key:path}")),
            Route("/alerts/{key:path}", post, methods=["POST"]),
            *(page(f"/alerts{key}", partial(routes.alert, writers)) for key in ("", "/{key:path}")),
            page(routes.CHANGES, routes.changes),
            page("/records/{feed}", routes.record),
            page("/records/{feed}/{key:path}", routes.record),
            Route("/proposals/{name}", partial(_proposal, published), name="proposals"),
            static("vega.js", chart_library(), "text/javascript"),
            static("page.js", asset("page.js"), "text/javascript"),
            static("page.css", asset("page.css") + asset("print.css"), "text/css"),
            page("/{other:path}", _nothing),
        ],
        middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)],
        exception_handlers={OnwingError: lambda _, error: PlainTextResponse(str(error), 503)},
    )


def _nothing(night: PublishedNight, db: Connection, request: Request) -> Page:
    return routes.not_found()


def _work(published: Published, writers: Writers, request: Request, user: str, fields: dict[str, str]) -> Response:
    """A form that is refused comes back with the reason, and with what was typed."""
    night, key = published.latest(), routes.key_of(request)
    status, refusal = 403, "The form is from before the explorer last started. Send it again."
    if writers.is_ours(fields.get("token", "")):
        try:
            with night.reading() as db:
                record_work(published.project, db, key, order_of(fields), user, night.catch_up)
            return RedirectResponse(address(Thing("alerts", key)), 303)
        except OnwingError as error:
            status, refusal = 400 if isinstance(error, UsageError) else 503, str(error)

    def again(night: PublishedNight, db: Connection, request: Request) -> Page:
        page = routes.alert(writers, night, db, request, fields)
        first = replace(page.sections[0], alarms=[("Nothing was recorded.", refusal)])
        return replace(page, sections=[first, *page.sections[1:]], status=max(status, page.status))

    return answer(published, again, request)


def _proposal(published: Published, request: Request) -> Response:
    """Only a file that the warehouse names is served."""
    with published.latest().reading() as db:
        name = f"proposals/{request.path_params['name']}"
        listed = fetch_rows(db, "SELECT proposal_file FROM results.task_intervals WHERE proposal_file = ?", name)
    for path in (published.project.root / row["proposal_file"] for row in listed):
        if path.is_file():
            return FileResponse(path)
    return answer(published, _nothing, request)
