"""The cloud services that the printer fetches jobs from."""

from firmware.cloud.service import UNIVERSAL_PRINT
from firmware.cloud.services import Cloud
from firmware.http.messages import Response
from firmware.web.forms import read_form
from firmware.web.routes import administrators, fitted, route
from firmware.web.visit import Visit

MAX_FILES = 1 << 20
_TEXTS = ("user", "client-id", "oauth-server", "login-url", "register-url", "http-proxy")
_FILES = ("trust", "certificate", "key")
_STATES = {
    "connecting": ("Connecting", "busy"),
    "sign-in": ("Waiting for you", "warning"),
    "online": ("Online", "good"),
    "offline": ("Offline", "error"),
    "signed-out": ("Signed out", "error"),
}


def _connectors(visit: Visit) -> Cloud:
    cloud = fitted(visit.parts.cloud)
    administrators(visit)
    return cloud


@route("GET", "/cloud", _connectors)
async def services(visit: Visit) -> Response:
    statuses = _connectors(visit).statuses()
    return visit.page("cloud", statuses=statuses, states=_STATES, microsoft=UNIVERSAL_PRINT)


@route("POST", "/cloud/add", _connectors)
async def add(visit: Visit) -> Response:
    form = await read_form(visit.request, MAX_FILES)
    await _connectors(visit).add(
        form["uri"],
        visit.user,
        password=form.exact("password"),
        guests=form["guests"] == "true",
        **{name.replace("-", "_"): form[name] for name in _TEXTS},
        **{name: form.files.get(name, b"") for name in _FILES},
    )
    return visit.done("The service is added.", then="/cloud")


@route("POST", "/cloud/remove", _connectors)
async def remove(visit: Visit) -> Response:
    which = (await read_form(visit.request))["id"]
    return visit.done(await _connectors(visit).remove(which, visit.user), then="/cloud")


@route("POST", "/cloud/retry", _connectors)
async def retry(visit: Visit) -> Response:
    await _connectors(visit).retry((await read_form(visit.request))["id"], visit.user)
    return visit.done(then="/cloud")
