"""Paper as a cloud service may pass it on, unread, from whoever typed it."""

from firmware.ipp import codec
from firmware.ipp.codes import Op
from firmware.ipp.message import Attribute, Tag, Value
from tests.cloud.support import joined_by_gateway


async def test_a_fetched_job_prints_on_the_paper_that_it_names_or_warns(rig, hub, jane):
    typed = [["A5", "Labels"], ["A0"]]

    async def add_media(message, forward):
        if message.code != Op.FETCH_JOB:
            return None
        response = await forward()
        fetched = codec.decode(response.body)
        values = tuple(Value(Tag.KEYWORD, word) for word in typed.pop(0))
        fetched.groups[1].attributes.append(Attribute("media", values))
        response.body = codec.encode(fetched)
        return response

    async with joined_by_gateway(rig, hub, add_media):
        first = await hub.ended(await jane.print())
        second = await hub.ended(await jane.print())
    assert [(side.media, side.media_type) for side in rig.sides(1)] == [
        ("iso_a5_148x210mm", "labels")
    ]
    assert "job-completed-successfully" in first.reasons
    assert "job-completed-with-warnings" in second.reasons
    assert "media=A0" in second.message
