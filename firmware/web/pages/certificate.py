"""The page for viewing, downloading and replacing the TLS certificate."""

from firmware.http import certificate
from firmware.http.messages import Response
from firmware.web.context import RequestContext, download
from firmware.web.forms import bad, read_form
from firmware.web.routes import administrators, anyone, route

MAX_FILES = 256 * 1024


@route("GET", "/certificate", administrators)
async def certificate_page(context: RequestContext) -> Response:
    identity = context.parts.certificates.identity
    return context.page(
        "certificate",
        described=certificate.describe(identity),
        expires=identity.expires,
        self_made=identity.self_made,
    )


@route("GET", "/certificate.pem", anyone)
async def public_part(context: RequestContext) -> Response:
    chain = context.parts.certificates.identity.certificate
    return download("platen.pem", "application/x-pem-file", chain)


@route("POST", "/certificate", administrators)
async def install(context: RequestContext) -> Response:
    form = await read_form(context.request, MAX_FILES)
    if not (chain := form.files.get("certificate")):
        raise bad("Choose the certificate's file.")
    key = form.files.get("key", b"")
    await context.parts.certificates.replace(chain, key, context.user, form.exact("password"))
    return context.done("The certificate is installed. New connections use it.", "/certificate")


@route("POST", "/certificate/new", administrators)
async def regenerate(context: RequestContext) -> Response:
    await context.parts.certificates.regenerate(context.user)
    return context.done("The printer has a new key and certificate.", "/certificate")
