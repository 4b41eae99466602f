import pytest

from ledd.settings.opcua import OpcUaSettings


@pytest.mark.parametrize(
    "endpoint", ["", "http://a:4840", "opc.tcp://a", "opc.tcp://:4840", "opc.tcp://a:0", "opc.tcp://a:70000"]
)
def test_a_bad_endpoint_is_refused_with_an_example(endpoint):
    with pytest.raises(ValueError, match=r'must be like "opc\.tcp://'):
        OpcUaSettings(endpoint=endpoint)


def test_a_password_is_not_taken_for_its_hash():
    with pytest.raises(ValueError, match="must be a hash"):
        OpcUaSettings(users={"line3": {"role": "viewer", "password_hash": "secret"}})


def test_an_unknown_role_lists_the_roles():
    with pytest.raises(ValueError, match='"none", "viewer", "operator", "engineer"'):
        OpcUaSettings(anonymous="admin")


@pytest.mark.parametrize("network", ["plc7", "", "192.0.2.7/24"])
def test_plaintext_from_takes_only_addresses_and_networks(network):
    with pytest.raises(ValueError, match="must be an IP address"):
        OpcUaSettings(plaintext_from=[network])
