"""The address of each thing's page."""

from urllib.parse import quote, urlencode

from tasks.report.things import Thing


def address(thing: Thing | None) -> str:
    if thing is None:
        return ""
    if thing.kind == "units":
        return _address("parts", thing.within, serial=thing.key)
    if thing.kind == "records":
        return _address(f"records/{thing.within}", thing.key)
    if thing.kind == "feeds":
        return f"/records/{thing.key}" + (f"?{urlencode({'tail': thing.within})}" if thing.within else "")
    if thing.kind == "searches":
        return f"/search?{urlencode({'q': thing.key, 'all': 'yes'})}"
    if thing.kind == "proposals":
        return "/" + quote(thing.key)
    return _address(thing.kind, thing.key)


def _address(folder: str, key: str, **query: str) -> str:
    """A browser takes ".." in a path for a step up, however it is escaped. Such a key goes into the query."""
    if key in (".", "..") or not key.isprintable():
        return f"/{folder}?{urlencode({'id': key} | query)}"
    return f"/{folder}/{quote(key, safe='')}" + (f"?{urlencode(query)}" if query else "")


def section_address(name: str) -> str:
    return "/" if name == "morning" else f"/sections/{name}"
