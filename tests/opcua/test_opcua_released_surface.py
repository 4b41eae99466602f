"""The nodes of the demo board and the output of `ledd opcua trust`, against those of the last release."""

import pytest

from tests.opcua.unit import ROOT
from tools.surface import opcua
from tools.surface.facts import breaks, parse

pytestmark = pytest.mark.unit("demo")

RELEASED = (ROOT / "tests/released/opcua.txt").read_text()


async def test_the_released_nodes_stand(unit):
    released = parse(RELEASED, "opcua/")
    assert released
    assert breaks(released, await opcua.node_facts(unit.endpoint)) == []


def test_the_released_output_of_trust_stands(unit):
    released = parse(RELEASED, "json/")
    assert released
    assert breaks(released, opcua.trust_facts(unit.pki_dir)) == []
