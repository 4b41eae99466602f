"""The server's stack in the test's own process, on a virtual clock. Clients talk to it in bytes, with no socket."""

import functools
import heapq
import itertools
import tempfile
from pathlib import Path

from asyncua import ua
from asyncua.common.connection import SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.crypto import security_policies
from asyncua.ua import ua_binary

from ledd.opcua.model import di
from ledd.opcua.security.gate import Caller
from ledd.opcua.security.identity import load_identity
from ledd.opcua.security.roles import Role
from ledd.opcua.stack import decoding, server_object
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.channel import Channel
from ledd.opcua.stack.declarations import BASE_OBJECT_TYPE, OBJECTS, Scale, Value
from ledd.opcua.stack.discovery import Discovery
from ledd.opcua.stack.session_table import SessionTable
from ledd.opcua.stack.space import Space
from ledd.settings.opcua import OpcUaSettings

CHIP = ua.NodeId("Chip", 2)
LEVEL, OTHER, OPEN, NAME, NAMES = (ua.NodeId(f"Chip.{it}", 2) for it in ("Level", "Other", "Open", "Name", "Names"))
SERVER = ua.NodeId(ua.ObjectIds.Server)
REPORTING, SAMPLING, DISABLED = (ua.MonitoringMode[name] for name in ("Reporting", "Sampling", "Disabled"))
BOTH = ua.TimestampsToReturn.Both
VALUES = (
    (Value("Level", ua.VariantType.Double, "", Scale("P1", "%", "percent", 0, 200), writer=Role.OPERATOR), 0.0),
    (Value("Other", ua.VariantType.Double, ""), 0.0),
    (Value("Open", ua.VariantType.Boolean, "", is_array=True), [channel == 4 for channel in range(16)]),
    (Value("Name", ua.VariantType.String, ""), "zones"),
    (Value("Names", ua.VariantType.String, "", is_array=True), ["cluster", "door", ""]),
)


@functools.cache
def identity():
    with tempfile.TemporaryDirectory() as folder:
        return load_identity(Path(folder), "localhost")


class Timer:
    def __init__(self, callback):
        self.callback = callback

    def cancel(self):
        self.callback = None


class VirtualClock:
    def __init__(self):
        self._now_s = 0.0
        self._timers = []
        self._order = itertools.count()

    def time(self):
        return self._now_s

    def call_at(self, when_s, callback):
        heapq.heappush(self._timers, (when_s, next(self._order), timer := Timer(callback)))
        return timer

    def advance(self, duration_s):
        end_s = self._now_s + duration_s
        while self._timers and self._timers[0][0] <= end_s:
            self._now_s, _, timer = heapq.heappop(self._timers)
            if timer.callback:
                timer.callback()
        self._now_s = end_s


class OpenGate:
    """Lets anyone in, with the role that the user name spells."""

    def __init__(self):
        self.reason_to_end_all = None

    def check_channel(self, peer):
        pass

    def lapsed(self, peers):
        return dict.fromkeys(peers, self.reason_to_end_all)

    async def log_in(self, peer, token, nonce):
        return Caller(token.UserName, Role[token.UserName.upper()])


class Rig:
    def __init__(self):
        decoding.amend_decoder()
        self.clock, self.nodes, self.actions = VirtualClock(), AddressSpace(), Actions()
        self.space = Space(self.nodes)
        server_object.fill(self.nodes, self.actions, identity().application_uri)
        self.space.show_service_level(has_data=True)
        di.declare(self.space)
        self.add_chip()
        self.sessions = SessionTable(self.nodes, self.actions, OpenGate(), self.clock)
        policies = [ua.SecurityPolicyType.NoSecurity, ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt]
        self.discovery = Discovery(OpcUaSettings(), identity(), policies)

    def add_chip(self):
        self.space.add_object(OBJECTS, CHIP, "Chip", "", BASE_OBJECT_TYPE, has_events=True)
        for value, content in VALUES:
            self.space.write(self.space.add_value(CHIP, value, content), ua.Variant(content, value.type))

    def show(self, *values, node=LEVEL, status=0):
        for value in values:
            self.space.write(node, ua.Variant(float(value) if type(value) is int else value), status)

    async def connect(self, user="operator", session_bytes=0, **options):
        client = Client(self)
        await client.open(**options)
        asked = {"MaxResponseMessageSize": session_bytes, "RequestedSessionTimeout": 60_000}
        client.token = (await client.ask("CreateSession", **asked)).AuthenticationToken
        await client.log_in(user)
        return client


class Client:
    """It is also the transport that the server writes to. A fault is given as the name of its status."""

    def __init__(self, rig):
        self.token = ua.NodeId()
        self.error = None  # the name of the status with which the server hung up
        self.sizes_bytes = []  # of each response
        self.token_ids = []  # of each chunk from the server
        self.secure = SecureConnection(security_policies.SecurityPolicyNone(), TransportLimits())
        self._clock = rig.clock
        self._request_ids = itertools.count(1)
        self._responses = {}
        self._publishes = []
        self.channel = Channel(rig.sessions, rig.discovery, self)

    def get_extra_info(self, _name):
        return "127.0.0.1", 4840

    def is_closing(self):
        return self.error is not None

    def abort(self):
        self.error = self.error or "aborted"

    def write(self, data):
        chunks = Buffer(data)
        while chunks:
            header = ua_binary.header_from_binary(chunks)
            if header.MessageType == ua.MessageType.Error:
                self.error = ua_binary.struct_from_binary(ua.ErrorMessage, chunks).Error.name
                return
            if header.MessageType == ua.MessageType.SecureMessage:
                self.token_ids.append(ua_binary.Primitives.UInt32.unpack(chunks.copy()))
            if isinstance(message := self.secure.receive_from_header_and_body(header, chunks), ua.Message):
                self.sizes_bytes.append(len(message.body()))
                self._responses[message.request_id()] = _decode(message.body())

    async def open(self, message_bytes=0, chunk_count=0, lifetime_ms=10**9, is_encrypted=False):
        if is_encrypted:
            own = identity()
            self.secure.security_policy = security_policies.SecurityPolicyBasic256Sha256(
                own.certificate, own.certificate, own.key, ua.MessageSecurityMode.SignAndEncrypt
            )
        hello = ua.Hello(0, 8192, 65_535, message_bytes, chunk_count)
        await self.deliver(ua_binary.uatcp_to_binary(ua.MessageType.Hello, hello))
        return await self.get_token(ua.SecurityTokenRequestType.Issue, lifetime_ms)

    async def get_token(self, kind, lifetime_ms, nonce=bytes(range(32))):
        params = ua.OpenSecureChannelParameters(0, kind, self.secure.security_policy.Mode, nonce, lifetime_ms)
        number = await self._send(ua.OpenSecureChannelRequest(Parameters=params), ua.MessageType.SecureOpen)
        self.secure.set_channel(result := self._responses.pop(number), kind, nonce)
        return result.SecurityToken

    async def log_in(self, user):
        await self.ask("ActivateSession", UserIdentityToken=ua.UserNameIdentityToken(UserName=user))

    async def send(self, service, timeout_ms=0, **parameters):
        """Returns the request's handle."""
        request = getattr(ua, f"{service}Request")()
        request.RequestHeader.AuthenticationToken, request.RequestHeader.TimeoutHint = self.token, timeout_ms
        for name, value in parameters.items():
            setattr(getattr(request, "Parameters", request), name, value)
        return await self._send(request, ua.MessageType.SecureMessage)

    async def ask_in_bytes(self, service, parameters):
        request = getattr(ua, f"{service}Request")()
        request.RequestHeader.AuthenticationToken = self.token
        head = ua_binary.nodeid_to_binary(request.TypeId) + ua_binary.struct_to_binary(request.RequestHeader)
        await self.deliver(self.secure.message_to_binary(head + parameters, request_id=0))
        return self._responses.pop(0)

    async def ask(self, service, **parameters):
        return self._responses.pop(await self.send(service, **parameters))

    async def read(self, node, attribute=ua.AttributeIds.Value, timestamps=BOTH, **more):
        asked = [ua.ReadValueId(node, attribute, **more)]
        return (await self.ask("Read", NodesToRead=asked, TimestampsToReturn=timestamps)).Results[0]

    async def call(self, owner, method, *arguments):
        asked = ua.CallMethodRequest(owner, method, list(map(ua.Variant, arguments)))
        return (await self.ask("Call", MethodsToCall=[asked])).Results[0]

    async def subscribe(self, **parameters):
        """Publishes each second, unless told otherwise. Returns the id, which the other methods then use."""
        usual = {"RequestedPublishingInterval": 1000, "RequestedMaxKeepAliveCount": 1, "RequestedLifetimeCount": 1000}
        created = await self.ask("CreateSubscription", **{"PublishingEnabled": True, **usual, **parameters})
        self.subscription = created.SubscriptionId
        return self.subscription

    async def on_subscription(self, service, **parameters):
        return await self.ask(service, SubscriptionId=self.subscription, **parameters)

    async def monitor(
        self, node=LEVEL, attribute=ua.AttributeIds.Value, mode=REPORTING, part=None, timestamps=BOTH, **parameters
    ):
        item = ua.MonitoredItemCreateRequest(ua.ReadValueId(node, attribute, part), mode, _monitoring(parameters))
        response = await self.on_subscription(
            "CreateMonitoredItems", ItemsToCreate=[item], TimestampsToReturn=timestamps
        )
        return response if isinstance(response, str) else response.Results[0]

    async def modify(self, item, timestamps=BOTH, **parameters):
        change = ua.MonitoredItemModifyRequest(item.MonitoredItemId, _monitoring(parameters))
        response = await self.on_subscription(
            "ModifyMonitoredItems", ItemsToModify=[change], TimestampsToReturn=timestamps
        )
        return response.Results[0]

    async def set_mode(self, item, mode):
        return await self.on_subscription(
            "SetMonitoringMode", MonitoringMode=mode, MonitoredItemIds=[item.MonitoredItemId]
        )

    async def publish(self, count=1, **parameters):
        """Sends Publish requests, and returns what `published` does."""
        self._publishes += [await self.send("Publish", **parameters) for _ in range(count)]
        return self.published()

    def published(self):
        """The answers to Publish that have come since the last call."""
        answered = [number for number in self._responses if number in self._publishes]
        return [self._responses.pop(number) for number in answered]

    async def cycle(self):
        """The notifications of the next second's message."""
        self._clock.advance(1)
        [result] = await self.publish()
        return notifications(result)

    async def values(self):
        return [it.Value.Value.Value for it in await self.cycle()]

    def seal(self, request, kind=ua.MessageType.SecureMessage):
        number = request.RequestHeader.RequestHandle = next(self._request_ids)
        return self.secure.message_to_binary(ua_binary.struct_to_binary(request), kind, number)

    async def deliver(self, data):
        chunks = Buffer(data)
        while chunks:
            header = ua_binary.header_from_binary(chunks)
            await self.channel.receive(header, Buffer(chunks.read(header.body_size)))

    async def _send(self, request, kind):
        await self.deliver(self.seal(request, kind))
        return request.RequestHeader.RequestHandle


def notifications(result):
    found = []
    for data in result.NotificationMessage.NotificationData:
        found += getattr(data, "MonitoredItems", None) or getattr(data, "Events", None) or [data.Status.name]
    return found


def names(statuses):
    return [getattr(it, "StatusCode", it).name for it in statuses]


def _monitoring(parameters):
    return ua.MonitoringParameters(**{"QueueSize": 100, "DiscardOldest": True, "SamplingInterval": 0, **parameters})


def _decode(body):
    name = ua.ObjectIdNames[ua_binary.nodeid_from_binary(body.copy()).Identifier].partition("_")[0]
    response = ua_binary.struct_from_binary(getattr(ua, name), body)
    return (
        response.ResponseHeader.ServiceResult.name
        if name == "ServiceFault"
        else getattr(response, "Parameters", response)
    )
