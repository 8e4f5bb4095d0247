"""The system page: firmware updates, and the factory reset."""

from collections.abc import AsyncIterable

from firmware.http.messages import HttpError, Response
from firmware.maintenance import update
from firmware.web.context import RequestContext
from firmware.web.forms import Upload, read_form
from firmware.web.pages.signing_in import confirm_password
from firmware.web.routes import administrators, required_part, route


@route("GET", "/system", administrators)
async def system(context: RequestContext) -> Response:
    return context.page("system")


async def _install(context: RequestContext, bundle: AsyncIterable[bytes]) -> str:
    try:
        return await update.install(bundle, required_part(context.parts.update_folder))
    except update.UpdateError as error:
        raise HttpError(400, str(error)) from None


def _updaters(context: RequestContext) -> None:
    if context.parts.update_folder is None:
        raise HttpError(404, "Only a board image is updated by bundles.")
    administrators(context)


@route("POST", "/update", _updaters)
async def update_by_form(context: RequestContext) -> Response:
    upload = Upload(context.request)
    await upload.begin()
    try:
        version = await _install(context, upload)
    except HttpError as error:
        raise HttpError(error.status, f"Nothing was changed: {str(error).rstrip('.')}.") from None
    return context.done(f"Version {version} is installed. The printer restarts into it now.", "/")


@route("PUT", "/update", _updaters)
async def update_by_script(context: RequestContext) -> Response:
    """Installs the bundle that `platen update` sends, and answers with the new version."""
    return Response.text(200, await _install(context, context.request))


@route("POST", "/factory-reset", administrators)
async def factory_reset(context: RequestContext) -> Response:
    reset = required_part(context.parts.factory_reset)
    password = (await read_form(context.request)).exact("password")
    await confirm_password(context, password)
    await reset(context.user)
    context.end_session()
    return context.done("Erasing. The printer comes back with a new password and certificate.", "/")
