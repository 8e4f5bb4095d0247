"""Chooses the kind of Registration for a service, and deregisters from a removed one."""

from collections.abc import Awaitable, Callable

import trio

from firmware.cloud.infra_client import SignedOutError
from firmware.cloud.oauth import Prompt
from firmware.cloud.registration import DeviceIdentity, Registration
from firmware.cloud.service import Service
from firmware.http.client import ClientError
from firmware.ipp.codes import Op, Status

GOODBYE_SECONDS = 10


def registration_for(service: Service, save: Callable[[Service], Awaitable[None]]) -> Registration:
    """The service's Registration. `save` stores the service when something is learnt of it."""
    if service.is_universal_print:
        from firmware.cloud.universal_print.registration import UniversalPrintRegistration

        return UniversalPrintRegistration(service, save)
    return Registration(service, save)


async def deregister(service: Service) -> str:
    """Deregisters from a removed service, if it can be reached.

    Returns a sentence on how it went.
    """
    removed = f"Removed {service.name}"

    async def keep_nothing(_: Service) -> None:
        pass

    def ask_nobody(_: Prompt) -> None:
        raise SignedOutError("it is not signed in")

    cause = "it did not answer"
    with (
        trio.move_on_after(GOODBYE_SECONDS),
        registration_for(service, keep_nothing) as registration,
    ):
        if registration.removal_advice:
            return f"{removed}, {registration.removal_advice}"
        try:
            peer = await registration.connect(DeviceIdentity("", "", ""), ask_nobody)
            if service.subscription:
                await peer.ask(
                    Op.CANCEL_SUBSCRIPTION, {"notify-subscription-id": service.subscription}
                )
            answer = await peer.ask(Op.DEREGISTER_OUTPUT_DEVICE)
            if answer.ok or answer.status in (Status.NOT_POSSIBLE, Status.NOT_FOUND):
                return f"{removed}."
            cause = answer.cause
        except ClientError as error:
            cause = str(error)
    return f"{removed}, but could not tell it ({cause}). Remove the printer there too."
