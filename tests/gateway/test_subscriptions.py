import asyncio
import math

import pytest
from asyncua import ua

from dcsblocks.gateway import limits
from tests.gateway.rig import Watch, ask, make_image, plain


async def test_the_stock_client_hears_changes(rig):
    heard = asyncio.Queue()

    class Handler:
        def datachange_notification(self, node, value, data):
            heard.put_nowait(value)

    subscription = await rig.client.create_subscription(10, Handler())
    await subscription.subscribe_data_change(rig.node("PC1.SP"))
    assert await heard.get() == 3
    await rig.node("PC1.SP").write_value(4.0)
    assert await heard.get() == 4
    await subscription.subscribe_data_change(
        rig.client.get_node(ua.ObjectIds.Server_ServerStatus_CurrentTime)
    )
    assert await heard.get() < await heard.get()


async def test_only_changes_are_sent_and_they_match_a_read(rig):
    names = [
        "PC1.SP",
        "PC1.MODE",
        "PC1.TRACK",
        "PC1.PTDESC",
        "SYSTEM.SCANS",
        "PC1.SP.EURange",
        "PC1.BlockType",
    ]
    watch = await Watch.create(rig.client)
    await watch.add(*names)
    read = [(await rig.read(name)).Value for name in names]
    sent = await watch.settle()
    assert sorted(str(value.Value) for value in sent) == sorted(map(str, read))
    assert sent[-1].SourceTimestamp.timestamp() == pytest.approx(rig.image.system.changed_at, abs=1e-3)
    rig.set("PC1.MODE", 0)
    await watch.add("PC1.NOPE")
    assert plain(await watch.settle()) == [0]


@pytest.mark.parametrize("deadband", [(ua.DeadbandType.Absolute, 0.6), (ua.DeadbandType.Percent, 10)])
async def test_a_deadband_reports_slow_drift_and_never_hides_bad(rig, deadband):
    watch, sent = await Watch.create(rig.client), []
    await watch.add("PT1.PV", deadband=deadband)
    for value in (3, 3.25, 3.5, 3.75, 4, math.nan, 4):
        rig.set("PT1.PV", value)
        sent += await watch.settle()
    assert plain(sent) == [3, 3.75, None, 4]


async def test_unfit_items_are_refused_one_by_one(rig):
    watch = await Watch.create(rig.client)
    results = await watch.add("PC1.SP", "PC1.T1", "PC1.PTDESC", "X.Y", deadband=(ua.DeadbandType.Percent, 1))
    expected = ["Good", "BadDeadbandFilterInvalid", "BadFilterNotAllowed", "BadNodeIdUnknown"]
    assert [result.StatusCode.name for result in results] == expected


@pytest.mark.parametrize(
    ("queue", "oldest", "kept", "flagged"),
    [(0, True, [4], []), (3, True, [2, 3, 4], [2]), (3, False, [0, 1, 4], [4])],
)
async def test_a_full_queue_discards_as_asked(rig, queue, oldest, kept, flagged):
    watch = await Watch.create(rig.client)
    await watch.add("N1.PV", queue=queue, oldest=oldest)
    await ask(rig.client, "SetPublishingMode", SubscriptionIds=[watch.id], PublishingEnabled=False)
    for value in range(5):
        rig.set("N1.PV", value)
        assert await watch.settle() == []
    await ask(rig.client, "SetPublishingMode", SubscriptionIds=[watch.id], PublishingEnabled=True)
    sent = await watch.settle()
    assert plain(sent) == kept
    assert plain(value for value in sent if value.StatusCode.value & 0x80) == flagged


async def test_intervals_can_be_modified(rig):
    watch = await Watch.create(rig.client, interval=1e12)
    assert watch.granted.RevisedPublishingInterval == 3_600_000
    (item,) = await watch.add("N1.PV", sampling=60_000)
    assert (
        await watch.ask("ModifySubscription", RequestedPublishingInterval=0)
    ).RevisedPublishingInterval == 10
    assert plain(await watch.settle()) == [0]
    rig.set("N1.PV", 1)
    assert await watch.settle() == []
    faster = ua.MonitoredItemModifyRequest(item.MonitoredItemId, ua.MonitoringParameters(0, 10))
    await watch.ask("ModifyMonitoredItems", ItemsToModify=[faster])
    assert plain(await watch.settle()) == [1]


async def test_a_disabled_item_is_silent_and_starts_afresh(rig):
    watch = await Watch.create(rig.client)
    ids = [result.MonitoredItemId for result in await watch.add("PC1.SP")]
    for mode, expected in [("Disabled", []), ("Sampling", []), ("Reporting", [3])]:
        await watch.ask("SetMonitoringMode", MonitoringMode=ua.MonitoringMode[mode], MonitoredItemIds=ids)
        assert plain(await watch.settle()) == expected


async def test_subscribers_see_a_stopped_or_hung_scan(rig):
    watch = await Watch.create(rig.client)
    await watch.add("PC1.SP")
    await watch.news()
    rig.image.system.fresh_until = 0
    assert (await watch.news())[0].StatusCode.name == "BadNoCommunication"
    rig.image.system.fresh_until = math.inf
    assert plain(await watch.news()) == [3]
    with rig.image:
        assert (await watch.news())[0].StatusCode.name == "BadNoCommunication"
    assert plain(await watch.news()) == [3]


async def test_items_survive_a_swap_by_name(rig, tmp_path):
    watch, first = await Watch.create(rig.client), rig.image
    await watch.add("PT1.PV", "N1.PV")
    await watch.settle()
    rig.image = make_image(tmp_path, "\n  A: {type: NUMERIC, pv: 9}\n  PT1: {type: NUMERIC, pv: 3}")
    rig.gateway.swap(rig.image)
    assert [value.StatusCode.name for value in await watch.settle()] == ["BadNodeIdUnknown"]
    rig.set("PT1.PV", 5)
    assert plain(await watch.settle()) == [5]
    rig.gateway.swap(first)
    assert sorted(plain(await watch.settle())) == [0, 3]


async def test_a_message_can_be_republished_until_it_is_acknowledged(rig):
    watch = await Watch.create(rig.client, most=1)
    await watch.add("PC1.SP", "PC1.K")
    assert plain(await watch.news()) == [3] and watch.last.MoreNotifications
    for _ in range(2):
        again = await watch.ask("Republish", RetransmitSequenceNumber=1)
        assert again.NotificationMessage == watch.last.NotificationMessage
    await ask(
        rig.client, "Publish", SubscriptionAcknowledgements=[ua.SubscriptionAcknowledgement(watch.id, 1)]
    )
    with pytest.raises(ua.uaerrors.BadMessageNotAvailable):
        await watch.ask("Republish", RetransmitSequenceNumber=1)


async def test_a_subscription_belongs_to_its_session(rig):
    watch = await Watch.create(rig.client)
    async with rig.connect() as other:
        (moved,) = (await ask(other, "TransferSubscriptions", SubscriptionIds=[watch.id])).Results
        (deleted,) = (await ask(other, "DeleteSubscriptions", SubscriptionIds=[watch.id])).Results
    assert (moved.StatusCode.name, deleted.name) == ("BadUserAccessDenied", "BadSubscriptionIdInvalid")


async def test_an_abandoned_subscription_expires_and_frees_its_items(rig, monkeypatch):
    monkeypatch.setattr(limits, "ITEMS_IN_ALL", 1)
    abandoned = await Watch.create(rig.client, interval=50, lifetime=20)
    results = await abandoned.add("PC1.SP", "PC1.K")
    assert [result.StatusCode.name for result in results] == ["Good", "BadTooManyMonitoredItems"]
    async with rig.connect() as other:
        watch = await Watch.create(other)
        while not (await watch.add("PC1.K"))[0].StatusCode.is_good():
            await watch.publish()
    notice = (await ask(rig.client, "Publish")).NotificationMessage.NotificationData[0]
    assert notice.Status.name == "BadTimeout"
