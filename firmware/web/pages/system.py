"""Firmware updates, and the factory reset."""

from collections.abc import AsyncIterable

from firmware import update
from firmware.http.messages import HttpError, Response
from firmware.web.forms import Upload, read_form
from firmware.web.pages.signing_in import confirm_password
from firmware.web.routes import administrators, fitted, route
from firmware.web.visit import Visit


@route("GET", "/system", administrators)
async def system(visit: Visit) -> Response:
    return visit.page("system")


async def _install(visit: Visit, bundle: AsyncIterable[bytes]) -> str:
    try:
        return await update.install(bundle, fitted(visit.parts.update_folder))
    except update.UpdateError as error:
        raise HttpError(400, str(error)) from None


def _updaters(visit: Visit) -> None:
    if visit.parts.update_folder is None:
        raise HttpError(404, "Only a board image is updated by bundles.")
    administrators(visit)


@route("POST", "/update", _updaters)
async def update_by_form(visit: Visit) -> Response:
    upload = Upload(visit.request)
    await upload.begin()
    try:
        version = await _install(visit, upload)
    except HttpError as error:
        raise HttpError(error.status, f"Nothing was changed: {str(error).rstrip('.')}.") from None
    return visit.done(f"Version {version} is installed. The printer restarts into it now.", "/")


@route("PUT", "/update", _updaters)
async def update_by_script(visit: Visit) -> Response:
    """For `platen update`. The answer is the new version."""
    return Response.text(200, await _install(visit, visit.request))


@route("POST", "/factory-reset", administrators)
async def factory_reset(visit: Visit) -> Response:
    reset = fitted(visit.parts.factory_reset)
    password = (await read_form(visit.request)).exact("password")
    await confirm_password(visit, password)
    await reset(visit.user)
    visit.end_session()
    return visit.done("Erasing. The printer comes back with a new password and certificate.", "/")
