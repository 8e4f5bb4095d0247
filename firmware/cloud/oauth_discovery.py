"""Where an authorization server publishes its metadata, and which issuer that may name."""

import re
from urllib.parse import urlsplit

_SUFFIX = "/.well-known/oauth-authorization-server"
# Entra ID's names for a tenant, or for many, that are not the tenant's id.
_TENANT_ALIAS = re.compile(r"(https://[^/]+)/(?:common|organizations|consumers|[^/]+\.[^/]+)/v2\.0")
_TENANT_ID = r"\{tenantid\}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"


def metadata_urls(server: str) -> list[str]:
    """The places to try. RFC 8414 puts the suffix before the path; libcups and OpenID, after."""
    parts = urlsplit(server)
    places = (
        f"https://{parts.netloc}{_SUFFIX}{parts.path}",
        f"{server}{_SUFFIX}",
        f"{server}/.well-known/openid-configuration",
    )
    return list(dict.fromkeys(places))


def is_issuer(server: str, issuer: str) -> bool:
    """Whether metadata that names this issuer is the server's own (RFC 8414 section 3.3).

    They must be identical, but for the final slash that a stored address has lost. The one
    exception is Entra ID, which answers for a tenant's alias with its id, or with `{tenantid}`.
    """
    if issuer in (server, f"{server}/"):
        return True
    alias = _TENANT_ALIAS.fullmatch(server)
    return bool(alias and re.fullmatch(rf"{re.escape(alias[1])}/(?:{_TENANT_ID})/v2\.0", issuer))
