"""Every operation against every role."""

import pytest

from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag
from firmware.operations.table import OPERATIONS
from tests.support.documents import numbered_pdf

# The job and the subscription are those of "owner". The impostor only claims that name.
ROLES = ("impostor", "user", "proxy", "owner", "operator", "admin")
ANYONE = set(ROLES)
SIGNED_IN = ANYONE - {"impostor"}
OWNER = {"owner", "operator", "admin"}
OPERATOR = {"operator", "admin"}
JOB = {"job_id": 1}
DOCUMENT = {"job_id": 1, "document_number": 1}
PULL = {"subs": [{"notify-pull-method": "ippget"}]}
SUBSCRIPTION = {"notify_subscription_id": 1}

TABLE = {
    Op.PRINT_JOB: (ANYONE, {"data": numbered_pdf()}),
    Op.VALIDATE_JOB: (ANYONE, {}),
    Op.VALIDATE_DOCUMENT: (ANYONE, {}),
    Op.CREATE_JOB: (ANYONE, {}),
    Op.GET_JOBS: (ANYONE, {}),
    Op.GET_JOB_ATTRIBUTES: (ANYONE, JOB),
    Op.GET_DOCUMENTS: (ANYONE, JOB),
    Op.GET_DOCUMENT_ATTRIBUTES: (ANYONE, DOCUMENT),
    Op.GET_PRINTER_ATTRIBUTES: (ANYONE, {}),
    Op.IDENTIFY_PRINTER: (ANYONE, {}),
    Op.CREATE_PRINTER_SUBSCRIPTIONS: (ANYONE, PULL),
    Op.GET_SUBSCRIPTIONS: (ANYONE, {}),
    Op.GET_USER_PRINTER_ATTRIBUTES: (SIGNED_IN, {}),
    Op.SUSPEND_CURRENT_JOB: (OWNER, {}),
    Op.RESUME_JOB: (OWNER, JOB),
    Op.SEND_DOCUMENT: (OWNER, {**JOB, "last_document": True}),
    Op.CLOSE_JOB: (OWNER, JOB),
    Op.HOLD_JOB: (OWNER, JOB),
    Op.RELEASE_JOB: (OWNER, JOB),
    Op.SET_JOB_ATTRIBUTES: (OWNER, {**JOB, "job": {"job_name": "x"}}),
    Op.SET_DOCUMENT_ATTRIBUTES: (OWNER, {**DOCUMENT, "document": {"copies": 2}}),
    Op.CANCEL_DOCUMENT: (OWNER, DOCUMENT),
    Op.CANCEL_JOB: (OWNER, JOB),
    Op.CANCEL_CURRENT_JOB: (OWNER, {}),
    Op.CANCEL_MY_JOBS: ({"owner"}, {"job_ids": [1]}),
    Op.RESUBMIT_JOB: (OWNER, JOB),
    Op.REPROCESS_JOB: (OWNER, JOB),
    Op.CREATE_JOB_SUBSCRIPTIONS: (OWNER, {"notify_job_id": 1, **PULL}),
    Op.GET_SUBSCRIPTION_ATTRIBUTES: (OWNER, SUBSCRIPTION),
    Op.GET_NOTIFICATIONS: (OWNER, {"notify_subscription_ids": [1]}),
    Op.RENEW_SUBSCRIPTION: (OWNER, SUBSCRIPTION),
    Op.CANCEL_SUBSCRIPTION: (OWNER, SUBSCRIPTION),
    Op.CANCEL_JOBS: (OPERATOR, {}),
    Op.PROMOTE_JOB: (OPERATOR, JOB),
    Op.SCHEDULE_JOB_AFTER: (OPERATOR, JOB),
    Op.PAUSE_PRINTER: (OPERATOR, {}),
    Op.PAUSE_PRINTER_AFTER_CURRENT_JOB: (OPERATOR, {}),
    Op.RESUME_PRINTER: (OPERATOR, {}),
    Op.DISABLE_PRINTER: (OPERATOR, {}),
    Op.ENABLE_PRINTER: (OPERATOR, {}),
    Op.HOLD_NEW_JOBS: (OPERATOR, {}),
    Op.RELEASE_HELD_NEW_JOBS: (OPERATOR, {}),
    Op.SHUTDOWN_PRINTER: (OPERATOR, {}),
    Op.STARTUP_PRINTER: (OPERATOR, {}),
    Op.RESTART_PRINTER: (OPERATOR, {}),
    Op.SET_PRINTER_ATTRIBUTES: ({"admin"}, {"printer": {"printer-location": "x"}}),
    Op.GET_PRINTER_SUPPORTED_VALUES: ({"admin"}, {}),
}


def test_the_table_is_complete():
    assert set(TABLE) == set(OPERATIONS)


@pytest.mark.parametrize("role", ROLES)
async def test_each_operation(rig, role):
    owner = await rig.user("owner")
    if role == "impostor":
        caller = rig.claiming("owner", secure=True)
    else:
        caller = {"owner": owner, "admin": rig.admin}.get(role) or await rig.user(role, role)
    await rig.fault("jam")
    denial = 401 if role == "impostor" else Status.NOT_AUTHORIZED
    for op, (allowed, arguments) in TABLE.items():
        await rig.admin.ok(Op.RESTART_PRINTER)
        await rig.admin.ok(Op.CANCEL_JOBS)
        made = await owner.ok(Op.PRINT_JOB, numbered_pdf(), **PULL)
        job_id, number = made["job-id"], made["notify-subscription-id"]
        await rig.until(job_id, lambda job: job.state is JobState.STOPPED and job.planned)
        ids = {"job_id": job_id, "notify_job_id": job_id, "job_ids": [job_id]}
        ids |= {"notify_subscription_id": number, "notify_subscription_ids": [number]}
        before = rig.printer.queue.get(job_id)
        status = (await caller(op, **{n: ids.get(n, v) for n, v in arguments.items()})).status
        if role in allowed:
            assert status in (Status.OK, Status.NOT_POSSIBLE), op
        else:
            assert status == denial, op
            assert rig.printer.queue.get(job_id) == before, op


async def test_a_plain_connection_is_told_to_upgrade_and_bad_credentials_never_print(rig):
    assert (await rig.guest(Op.PAUSE_PRINTER)).status == 426
    wrong = rig.signed_in("admin", "not the password")
    assert (await wrong(Op.PRINT_JOB, numbered_pdf())).status == 401
    await wrong.ok(Op.GET_PRINTER_ATTRIBUTES)


async def test_names_and_owners_are_private(rig):
    ann, operator = await rig.user("ann"), await rig.user("op", "operator")
    job_id = await ann.print(
        job_name="Salaries", document_name="salaries.pdf", requesting_user_name="x"
    )
    for caller, sees in ((ann, True), (operator, True), (rig.claiming("ann"), False)):
        job = await caller.job(job_id)
        documents = await caller.ok(Op.GET_DOCUMENTS, job_id=job_id, requested_attributes="all")
        text = f"{job} {documents.each(GroupTag.DOCUMENT)}".lower()
        assert ("salaries" in text, "'ann'" in text) == (sees, sees)
    assert (await rig.claiming("ann").ok(Op.GET_JOBS, which_jobs="all", my_jobs=True)).jobs == []


async def test_a_setting_requires_sign_in_for_printing(rig):
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"platen-sign-in-required": True})
    assert (await rig.guest.printer())["uri-authentication-supported"] == ["basic", "basic"]
    for op in (Op.PRINT_JOB, Op.CREATE_JOB, Op.VALIDATE_JOB, Op.CANCEL_MY_JOBS):
        assert (await rig.guest(op, numbered_pdf())).status == 426
        assert (await rig.claiming("admin", secure=True)(op, numbered_pdf())).status == 401
    assert await rig.printed(await rig.admin.print()) == [1]
