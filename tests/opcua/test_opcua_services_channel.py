"""The secure channel: sizes of responses, tokens and discovery."""

import pytest
from asyncua import ua

from ledd.opcua.stack.status import Refused
from tests.opcua.rig import LEVEL, NAME, Client, identity, notifications

RENEW = ua.SecurityTokenRequestType.Renew
LIMITS = [{"message_bytes": 16_000}, {"chunk_count": 2}, {"session_bytes": 16_000}]


def reads(count, node=LEVEL):
    return [ua.ReadValueId(node, ua.AttributeIds.Value)] * count


@pytest.mark.parametrize("limit", LIMITS)
async def test_a_response_over_the_clients_limit_is_a_fault(rig, limit):
    client = await rig.connect(**limit)
    assert len((await client.ask("Read", NodesToRead=reads(700))).Results) == 700
    assert await client.ask("Read", NodesToRead=reads(800)) == "BadResponseTooLarge"
    assert 15_000 < max(client.sizes_bytes) <= 16_000


async def test_the_server_has_a_limit_of_its_own(operator):
    dictionary = ua.NodeId(ua.ObjectIds.OpcUa_BinarySchema)
    assert len((await operator.read(dictionary)).Value.Value) > 100_000
    assert await operator.ask("Read", NodesToRead=reads(1000, dictionary)) == "BadResponseTooLarge"


async def test_no_item_is_made_if_its_result_could_not_be_sent(rig):
    client = await rig.connect(session_bytes=8_000)
    await client.subscribe()
    items = [ua.MonitoredItemCreateRequest(it, ua.MonitoringMode.Reporting) for it in reads(400)]
    assert await client.on_subscription("CreateMonitoredItems", ItemsToCreate=items) == "BadResponseTooLarge"
    assert await client.cycle() == []


@pytest.mark.parametrize("limit", LIMITS)
async def test_notifications_are_split_to_fit(rig, limit):
    client = await rig.connect(**limit)
    await client.subscribe()
    await client.monitor(NAME)
    texts = [str(number) * 300 for number in range(99)]
    rig.show(*texts, node=NAME)
    rig.clock.advance(1)
    results = await client.publish(10)
    assert [it.Value.Value.Value for result in results for it in notifications(result)] == ["zones", *texts]
    assert [result.MoreNotifications for result in results] == [True, True, True, False]


async def test_a_value_that_fits_no_message_becomes_a_status(rig):
    client = await rig.connect(session_bytes=16_000)
    await client.subscribe()
    rig.show("x" * 16_000, node=NAME)
    await client.monitor(NAME)
    rig.show("short", node=NAME)
    seen = [(it.Value.Value.Value, it.Value.StatusCode.name) for it in await client.cycle()]
    assert seen == [(None, "BadResponseTooLarge"), ("short", "Good")]


async def test_a_quiet_client_is_sent_the_new_token_when_the_old_one_ends(rig):
    client = await rig.connect(lifetime_ms=10_000)
    await client.subscribe()
    await client.publish(20)
    rig.clock.advance(7.5)
    old, new = client.token_ids[-1], (await client.get_token(RENEW, 10_000)).TokenId
    client.token_ids.clear()
    rig.clock.advance(4)
    assert client.token_ids == [old, old, new, new]


async def test_an_encrypted_channel_takes_the_old_token_until_the_client_has_used_the_new_one(rig):
    client = Client(rig)
    await client.open(lifetime_ms=10_000, is_encrypted=True)
    await client.get_token(RENEW, 10_000)
    rig.clock.advance(9.9)
    old = client.secure.security_token
    sealed_early = [client.seal(ua.FindServersRequest()) for _ in range(2)]  # the first's answer has the new token
    for data in sealed_early:
        await client.deliver(data)
    assert (await client.ask("FindServers")).Servers
    assert client.token_ids == [old.TokenId + 1] * 3
    client.secure.security_token = old
    with pytest.raises(Refused):
        await client.ask("FindServers")


async def test_two_renewals_in_a_row_give_two_tokens(rig):
    client = Client(rig)
    first = await client.open(is_encrypted=True)
    second = await client.get_token(RENEW, 10_000, bytes(32))
    client.secure.revolve_tokens()
    third = await client.get_token(RENEW, 0)
    client.secure.revolve_tokens()
    assert len({token.TokenId for token in (first, second, third)}) == 3
    assert third.RevisedLifetime == 3_600_000
    assert (await client.ask("FindServers")).Servers


async def test_a_token_that_is_never_renewed_ends_the_channel(rig):
    listening, asking = [await rig.connect(lifetime_ms=10_000) for _ in range(2)]
    await listening.subscribe()
    await listening.publish(20)
    rig.clock.advance(12.4)
    assert (listening.error, (await asking.read(LEVEL)).StatusCode.name) == (None, "Good")
    rig.clock.advance(1)
    assert listening.error == "BadSecureChannelTokenUnknown"
    with pytest.raises(Refused):
        await asking.read(LEVEL)


@pytest.mark.parametrize(
    ("kind", "nonce", "status"),
    [(ua.SecurityTokenRequestType.Issue, bytes(32), "BadRequestTypeInvalid"), (RENEW, b"short", "BadNonceInvalid")],
)
async def test_a_bad_renewal_is_refused(rig, kind, nonce, status):
    client = Client(rig)
    await client.open(is_encrypted=True)
    with pytest.raises(Refused) as refusal:
        await client.get_token(kind, 10_000, nonce)
    assert ua.StatusCode(refusal.value.status).name == status


async def test_discovery_keeps_to_its_filters_and_the_clients_address(operator):
    endpoints = (await operator.ask("GetEndpoints", EndpointUrl="opc.tcp://unit7:14840")).Endpoints
    assert [it.EndpointUrl for it in endpoints] == ["opc.tcp://unit7:14840/ledd"] * 2
    assert len((await operator.ask("GetEndpoints", ProfileUris=[endpoints[0].TransportProfileUri])).Endpoints) == 2
    assert (await operator.ask("GetEndpoints", ProfileUris=["urn:another-transport"])).Endpoints == []
    [server] = (await operator.ask("FindServers", ServerUris=[identity().application_uri])).Servers
    assert server.DiscoveryUrls == ["opc.tcp://127.0.0.1:4840/ledd"]
    assert (await operator.ask("FindServers", ServerUris=["urn:another"])).Servers == []


@pytest.mark.parametrize("service", ["HistoryRead", "HistoryUpdate", "QueryFirst", "QueryNext", "FindServersOnNetwork"])
async def test_other_services_are_refused(operator, service):
    assert await operator.ask(service) == "BadServiceUnsupported"


@pytest.mark.parametrize("service", ["Browse", "Read", "Write", "CloseSession", "GetEndpoints"])
async def test_a_request_that_is_cut_short_gets_a_status_and_the_session_goes_on(operator, service):
    assert await operator.ask_in_bytes(service, b"") == "BadDecodingError"
    assert await operator.ask_in_bytes("Browse", b"\x3f" * 40) == "BadDecodingError"  # no kind of node id
    assert (await operator.read(LEVEL)).StatusCode.name == "Good"
