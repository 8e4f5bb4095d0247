"""The page for the cloud services that the printer fetches jobs from."""

from firmware.cloud.service import UNIVERSAL_PRINT
from firmware.cloud.services import Cloud
from firmware.http.messages import Response
from firmware.web.context import RequestContext
from firmware.web.forms import read_form
from firmware.web.routes import administrators, required_part, route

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


def _connectors(context: RequestContext) -> Cloud:
    cloud = required_part(context.parts.cloud)
    administrators(context)
    return cloud


@route("GET", "/cloud", _connectors)
async def services(context: RequestContext) -> Response:
    statuses = _connectors(context).statuses()
    return context.page("cloud", statuses=statuses, states=_STATES, microsoft=UNIVERSAL_PRINT)


@route("POST", "/cloud/add", _connectors)
async def add(context: RequestContext) -> Response:
    form = await read_form(context.request, MAX_FILES)
    await _connectors(context).add(
        form["uri"],
        context.user,
        password=form.exact("password"),
        guests=form["guests"] == "true",
        **{name.replace("-", "_"): form[name] for name in _TEXTS},
        **{name: form.files.get(name, b"") for name in _FILES},
    )
    return context.done("The service is added.", then="/cloud")


@route("POST", "/cloud/remove", _connectors)
async def remove(context: RequestContext) -> Response:
    which = (await read_form(context.request))["id"]
    return context.done(await _connectors(context).remove(which, context.user), then="/cloud")


@route("POST", "/cloud/retry", _connectors)
async def retry(context: RequestContext) -> Response:
    await _connectors(context).retry((await read_form(context.request))["id"], context.user)
    return context.done(then="/cloud")
