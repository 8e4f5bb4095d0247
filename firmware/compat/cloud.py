"""The proxy's calls from when Universal Print was a flag."""

from collections.abc import Awaitable, Callable
from typing import Any

from firmware.cloud.claims import Claim
from firmware.cloud.infra_client import Answer, InfraClient
from firmware.cloud.job_mapping import job_request
from firmware.cloud.providers import registration_for
from firmware.cloud.quirks import Quirks
from firmware.cloud.registration import Registration
from firmware.cloud.service import Service
from firmware.cloud.services import Cloud
from firmware.cloud.universal_print.registration import QUIRKS
from firmware.compat.printer import Arguments
from firmware.http.client import Client
from firmware.printer.jobs.job_request import JobRequest
from firmware.printer.printer import Printer


class Access(Registration):
    """Makes the kind of Registration that the service needs."""

    def __new__(cls, service: Service, save: Callable[[Service], Awaitable[None]]) -> Any:
        if service.is_universal_print:
            return registration_for(service, save)
        return super().__new__(cls)


def order_for(
    printer: Printer, claim: Claim, fetched: Answer, is_universal_print: bool
) -> JobRequest:
    return job_request(printer, claim, fetched, QUIRKS if is_universal_print else Quirks())


def is_universal_print(client: InfraClient) -> bool:
    return client.quirks == QUIRKS


def infra_client(
    http: Client,
    uri: str,
    device_uuid: str,
    user: str = "",
    target: str = "printer-uri",
    events_uri: str = "",
    is_universal_print: object = None,
    described: dict[str, Any] | None = None,
) -> Arguments | None:
    if not isinstance(is_universal_print, bool):
        return None
    quirks = QUIRKS if is_universal_print else Quirks()
    return http, uri, device_uuid, user, target, events_uri, quirks, described or {}


def session(cloud: Cloud, service: Service) -> Arguments:
    return cloud.printer, cloud.journal, cloud.files, cloud.save, service
