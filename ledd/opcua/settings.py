"""The `[opcua]` table of the board file."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from ledd.opcua.passwords import is_hash
from ledd.schema import FilePath, OneOf, Table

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


def _check_hash(password_hash: str) -> str:
    if not is_hash(password_hash):
        raise ValueError("must be a hash made by `python -m ledd.opcua.passwords`, not the password itself")
    return password_hash


class UserSettings(Table):
    role: Annotated[str, OneOf(*ROLES)] = Field(description="What the user may do: a viewer only reads.")
    password_hash: Annotated[str, AfterValidator(_check_hash)] = Field(
        repr=False, description="The scrypt hash of the user's password."
    )


class OpcUaSettings(Table):
    enabled: bool = Field(default=True, description="Whether the daemon runs the OPC UA server.")
    endpoint: Annotated[str, AfterValidator(_check_endpoint)] = Field(
        default="opc.tcp://127.0.0.1:4840/ledd", description="The address that the server listens on."
    )
    allow_insecure: bool = Field(
        default=False, description="Also offers the security policy None, which needs no client certificate."
    )
    anonymous: Annotated[str, OneOf("none", *ROLES)] = Field(
        default="none", description='The role of a client that gives no user name; "none" refuses it.'
    )
    pki_dir: FilePath | None = Field(
        default=None, description="The folder that holds own/ and trusted/; by default pki/ in state_dir."
    )
    users: dict[str, UserSettings] = Field(default_factory=dict, description="Who may log in, by user name.")
