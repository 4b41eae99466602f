"""The `[opcua]` table of the board file."""

from ipaddress import ip_network
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from ledd.settings.passwords import is_hash
from ledd.settings.schema import FilePath, OneOf, Table

ROLES = ("viewer", "operator", "engineer")


def _check_endpoint(endpoint: str) -> str:
    try:
        url = urlsplit(endpoint)
        valid = url.scheme == "opc.tcp" and url.hostname and url.port and url.username is None
    except ValueError:
        valid = False
    if not valid or any(character.isspace() for character in endpoint):
        raise ValueError('must be like "opc.tcp://127.0.0.1:4840/ledd", with a host and a port from 1 to 65535')
    return endpoint


def _check_network(network: str) -> str:
    try:
        ip_network(network)
    except ValueError:
        raise ValueError('must be an IP address like "192.0.2.7", or a network like "192.0.2.0/28"') from None
    return network


def _check_hash(password_hash: str) -> str:
    if not is_hash(password_hash):
        raise ValueError("must be a hash made by `ledd opcua hash-password`, not the password itself")
    return password_hash


class UserSettings(Table):
    role: Annotated[str, OneOf(*ROLES)] = Field(
        description="A viewer reads, an operator also sets lights, an engineer also tests and calibrates."
    )
    password_hash: Annotated[str, AfterValidator(_check_hash)] = Field(
        repr=False, description="The hash of the user's password, from `ledd opcua hash-password`."
    )


class OpcUaSettings(Table):
    enabled: bool = Field(default=True, description="Whether the daemon runs the OPC UA server.")
    endpoint: Annotated[str, AfterValidator(_check_endpoint)] = Field(
        default="opc.tcp://127.0.0.1:4840/ledd", description="The address that the server listens on."
    )
    advertised_endpoint: Annotated[str, AfterValidator(_check_endpoint)] | None = Field(
        default=None, description="The address that clients are told to use, in a container or behind NAT."
    )
    allow_insecure: bool = Field(
        default=False, description="Also offers the security policy None, and stops checking client certificates."
    )
    plaintext_from: list[Annotated[str, AfterValidator(_check_network)]] = Field(
        default=[], description="IP addresses or networks whose clients may connect with no encryption or certificate."
    )
    allow_sign_only: bool = Field(
        default=False, description="Also offers the mode Sign, whose messages can be read on the way but not changed."
    )
    require_crl: bool = Field(
        default=False, description="Refuses the clients of an authority whose revocation list is missing or overdue."
    )
    trust_clock: bool = Field(
        default=True, description="Whether the unit's clock judges the dates of certificates that an authority signed."
    )
    anonymous: Annotated[str, OneOf("none", *ROLES)] = Field(
        default="none", description='The role of a client that gives no user name; "none" refuses it.'
    )
    pki_dir: FilePath | None = Field(
        default=None, description="The folder that holds the certificates; by default pki/ in state_dir."
    )
    users: dict[str, UserSettings] = Field(default_factory=dict, description="Who may log in, by user name.")
