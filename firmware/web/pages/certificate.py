"""The TLS certificate: seeing it, fetching it, and replacing it."""

from firmware.http import certificate
from firmware.http.messages import Response
from firmware.web.forms import bad, read_form
from firmware.web.routes import administrators, anyone, route
from firmware.web.visit import Visit, download

MAX_FILES = 256 * 1024


@route("GET", "/certificate", administrators)
async def certificate_page(visit: Visit) -> Response:
    identity = visit.parts.certificates.identity
    return visit.page(
        "certificate",
        described=certificate.describe(identity),
        expires=identity.expires,
        self_made=identity.self_made,
    )


@route("GET", "/certificate.pem", anyone)
async def public_part(visit: Visit) -> Response:
    chain = visit.parts.certificates.identity.certificate
    return download("platen.pem", "application/x-pem-file", chain)


@route("POST", "/certificate", administrators)
async def install(visit: Visit) -> Response:
    form = await read_form(visit.request, MAX_FILES)
    if not (chain := form.files.get("certificate")):
        raise bad("Choose the certificate's file.")
    key = form.files.get("key", b"")
    await visit.parts.certificates.replace(chain, key, visit.user, form.exact("password"))
    return visit.done("The certificate is installed. New connections use it.", "/certificate")


@route("POST", "/certificate/new", administrators)
async def regenerate(visit: Visit) -> Response:
    await visit.parts.certificates.regenerate(visit.user)
    return visit.done("The printer has a new key and certificate.", "/certificate")
