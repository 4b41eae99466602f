"""How clients may connect: the endpoints, and the Discovery services of OPC 10000-4, 5.5, that list them."""

from typing import Any
from urllib.parse import urlsplit

from asyncua import ua
from asyncua.crypto.security_policies import SECURITY_POLICY_TYPE_MAP, SecurityPolicyFactory, SecurityPolicyNone
from cryptography.hazmat.primitives.serialization import Encoding

from ledd.opcua.security.identity import Identity
from ledd.opcua.stack.server_object import PRODUCT_NAME, PRODUCT_URI
from ledd.settings.opcua import OpcUaSettings

_TRANSPORT = "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary"


class Discovery:
    def __init__(self, settings: OpcUaSettings, identity: Identity, policies: list[ua.SecurityPolicyType]) -> None:
        self._settings = settings
        self._identity = identity
        self._offers: list[Any] = [SECURITY_POLICY_TYPE_MAP[policy] for policy in policies]
        self.policy_factories = [
            SecurityPolicyFactory(policy, mode, identity.certificate, identity.key)  # type: ignore[no-untyped-call]
            for policy, mode, _ in self._offers
        ]

    def get_endpoints(self, params: ua.GetEndpointsParameters, local_address: Any) -> ua.GetEndpointsResponse:
        is_wanted = not params.ProfileUris or _TRANSPORT in params.ProfileUris
        return ua.GetEndpointsResponse(Endpoints=self.endpoints(params.EndpointUrl, local_address) if is_wanted else [])

    def find_servers(self, params: ua.FindServersParameters, local_address: Any) -> ua.FindServersResponse:
        is_wanted = not params.ServerUris or self._identity.application_uri in params.ServerUris
        server = self._application(self._url(params.EndpointUrl, local_address))
        return ua.FindServersResponse(Servers=[server] if is_wanted else [])

    def endpoints(self, used_url: str | None, local_address: Any) -> list[ua.EndpointDescription]:
        url = self._url(used_url, local_address)
        certificate: Any = self._identity.certificate.public_bytes(Encoding.DER)
        return [
            ua.EndpointDescription(
                url,
                self._application(url),
                certificate,
                mode,
                policy.URI,
                self._logins(policy, mode),
                ua.String(_TRANSPORT),
                level,
            )
            for policy, mode, level in self._offers
        ]

    def _url(self, used_url: str | None, local_address: Any) -> Any:
        """Unless an endpoint is advertised, each client is told the address that it used."""
        if self._settings.advertised_endpoint:
            return self._settings.advertised_endpoint
        try:
            location = urlsplit(used_url or "").netloc
        except ValueError:
            location = ""
        host, port = local_address[:2]
        location = location or (f"[{host}]:{port}" if ":" in host else f"{host}:{port}")
        return urlsplit(self._settings.endpoint)._replace(netloc=location).geturl()

    def _application(self, url: Any) -> ua.ApplicationDescription:
        return ua.ApplicationDescription(
            ua.String(self._identity.application_uri),
            ua.String(PRODUCT_URI),
            ua.LocalizedText(PRODUCT_NAME),
            ua.ApplicationType.Server,
            DiscoveryUrls=[url],
        )

    def _logins(self, policy: Any, mode: ua.MessageSecurityMode) -> list[ua.UserTokenPolicy]:
        logins = []
        if self._settings.anonymous != "none":
            logins.append(_login("anonymous", ua.UserTokenType.Anonymous, SecurityPolicyNone))
        if self._settings.users or not logins:  # an endpoint must offer some way to log in
            if mode == ua.MessageSecurityMode.SignAndEncrypt:
                policy = SecurityPolicyNone  # the channel hides the password already
            elif mode == ua.MessageSecurityMode.None_:
                policy = next(offered for offered, _, _ in self._offers if offered is not SecurityPolicyNone)
            logins.append(_login("username", ua.UserTokenType.UserName, policy))
        return logins


def _login(name: str, kind: ua.UserTokenType, password_policy: Any) -> ua.UserTokenPolicy:
    return ua.UserTokenPolicy(ua.String(name), kind, SecurityPolicyUri=password_policy.URI)
