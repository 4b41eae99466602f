"""Browsing, and the standard nodes that it finds."""

import gzip

import pytest
from asyncua import ua
from asyncua.ua import AttributeIds, ObjectIds

from ledd.opcua.stack import limits, standard_nodes
from tests.opcua.clients import needs_node
from tests.opcua.rig import CHIP, LEVEL, SERVER, names
from tools import make_standard_nodes

MEMBERS = ["Level", "Other", "Open", "Name", "Names"]
NOWHERE = ua.NodeId("Nowhere", 2)


def below(node=CHIP, **more):
    usual = {"ReferenceTypeId": ua.NodeId(ObjectIds.HierarchicalReferences), "IncludeSubtypes": True, "ResultMask": 63}
    return ua.BrowseDescription(node, **usual | more)


async def browse(client, *asked, most=0):
    return (await client.ask("Browse", NodesToBrowse=list(asked), RequestedMaxReferencesPerNode=most)).Results


async def browse_next(client, *results, release=False):
    points = [result.ContinuationPoint for result in results]
    return (await client.ask("BrowseNext", ContinuationPoints=points, ReleaseContinuationPoints=release)).Results


def found(result):
    return [it.BrowseName.Name for it in result.References] if result.StatusCode.is_good() else result.StatusCode.name


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        (below(), MEMBERS),
        (below(IncludeSubtypes=False), []),
        (below(ReferenceTypeId=ua.NodeId(ObjectIds.HasComponent), IncludeSubtypes=False), MEMBERS),
        (below(ReferenceTypeId=ua.NodeId(), IncludeSubtypes=False), ["BaseObjectType", *MEMBERS]),
        (below(ReferenceTypeId=ua.NodeId(), NodeClassMask=ua.NodeClass.ObjectType), ["BaseObjectType"]),
        (below(BrowseDirection=ua.BrowseDirection.Inverse), ["Objects", "Server"]),
        (below(BrowseDirection=ua.BrowseDirection.Both), ["Objects", "Server", *MEMBERS]),
        (below(BrowseDirection=3), "BadBrowseDirectionInvalid"),
        (below(BrowseDirection=9), "BadBrowseDirectionInvalid"),
        (below(ReferenceTypeId=SERVER), "BadReferenceTypeIdInvalid"),
        (below(NOWHERE), "BadNodeIdUnknown"),
    ],
)
async def test_browse_finds_what_was_asked_for(operator, asked, expected):
    assert list(map(found, await browse(operator, asked, below()))) == [expected, MEMBERS]


async def test_the_result_mask_chooses_the_fields(operator):
    fields = ("ReferenceTypeId", "IsForward", "NodeClass", "BrowseName", "DisplayName", "TypeDefinition")
    bare, *others = [
        it.References[0] for it in await browse(operator, *(below(ResultMask=1 << n >> 1) for n in range(7)))
    ]
    assert bare.NodeId == LEVEL
    for field, reference in zip(fields, others, strict=True):
        assert [name for name in fields if getattr(reference, name) != getattr(bare, name)] == [field]


async def test_there_are_no_views(operator):
    assert await operator.ask("Browse", View=ua.ViewDescription(CHIP), NodesToBrowse=[below()]) == "BadViewIdUnknown"


async def test_a_continuation_point_works_once_and_only_in_its_session(rig, operator):
    [first] = await browse(operator, below(), most=2)
    assert names(await browse_next(await rig.connect(), first)) == ["BadContinuationPointInvalid"]
    [second] = await browse_next(operator, first)
    stale, last = await browse_next(operator, first, second)
    assert list(map(found, (first, second, last))) == [MEMBERS[:2], MEMBERS[2:4], MEMBERS[4:]]
    assert (found(stale), last.ContinuationPoint) == ("BadContinuationPointInvalid", None)


async def test_a_continuation_point_is_released(operator):
    [first] = await browse(operator, below(), most=2)
    assert list(map(found, await browse_next(operator, first, first, release=True))) == [
        [],
        "BadContinuationPointInvalid",
    ]


async def test_a_later_page_leaves_out_what_has_gone(rig, operator):
    [first] = await browse(operator, below(), most=2)
    rig.space.remove(CHIP)
    assert found((await browse_next(operator, first))[0]) == []


async def test_old_continuation_points_give_way_to_a_new_request(operator):
    most = (await operator.read(ua.NodeId(ObjectIds.Server_ServerCapabilities_MaxBrowseContinuationPoints))).Value.Value
    results = await browse(operator, *[below()] * (most + 1), most=1)
    assert names(results) == ["Good"] * most + ["BadNoContinuationPoints"]
    await browse(operator, below(), most=1)
    assert names(await browse_next(operator, *results[:2])) == ["BadContinuationPointInvalid", "Good"]


async def test_the_server_pages_a_response_with_too_many_references(operator, monkeypatch):
    monkeypatch.setattr(limits, "REFERENCES_PER_RESPONSE", 7)
    results = await browse(operator, below(), below())
    assert list(map(found, [*results, *await browse_next(operator, results[1])])) == [MEMBERS, MEMBERS[:2], MEMBERS[2:]]


async def test_each_path_has_its_own_result(operator):
    def path(start, *steps, kind=ObjectIds.HierarchicalReferences, inverse=False, subtypes=True):
        targets = [ua.QualifiedName.from_string(it) if it else ua.QualifiedName() for it in steps]
        elements = [ua.RelativePathElement(ua.NodeId(kind), inverse, subtypes, it) for it in targets]
        return ua.BrowsePath(start, ua.RelativePath(elements))

    objects = ua.NodeId(ObjectIds.ObjectsFolder)
    cases = [
        (path(objects, "2:Chip", "2:Level"), LEVEL),
        (path(LEVEL, "2:Chip", inverse=True), CHIP),
        (path(CHIP, "2:Level", kind=0, subtypes=False), LEVEL),
        (path(CHIP, "2:Level", subtypes=False), "BadNoMatch"),
        (path(CHIP, "0:Level"), "BadNoMatch"),
        (path(LEVEL, "2:Chip"), "BadNoMatch"),
        (path(CHIP), "BadNothingToDo"),
        (path(CHIP, ""), "BadBrowseNameInvalid"),
        (path(NOWHERE, "2:Level"), "BadNodeIdUnknown"),
    ]
    results = (await operator.ask("TranslateBrowsePathsToNodeIds", BrowsePaths=[it for it, _ in cases])).Results
    assert [it.Targets[0].TargetId if it.Targets else it.StatusCode.name for it in results] == [it for _, it in cases]
    assert results[0].Targets[0].RemainingPathIndex == 0xFFFF_FFFF


async def test_the_server_object_has_typed_values_and_methods_that_work(rig, operator):
    def members(parent):
        for member in rig.nodes.members(parent):
            yield member
            yield from members(member.id)

    by_class = {}
    for node in members(SERVER):
        by_class.setdefault(node.node_class.name, []).append(node)
    assert {node.name.Name for node in by_class["Method"]} == {"GetMonitoredItems", "ResendData"}
    assert len(by_class["Variable"]) > 50
    for node in by_class["Variable"]:
        data, name = await operator.read(node.id), ua.ObjectIdNames[node.id.Identifier]
        if "Diagnostics" in name and not name.endswith("EnabledFlag"):
            assert data.StatusCode.name == "BadNotReadable", name
            continue
        lineage = [it.Identifier for it in rig.nodes.supertypes(node.attribute(AttributeIds.DataType))]
        built_in = ObjectIds.Int32 if ObjectIds.Enumeration in lineage else next(it for it in lineage if it <= 22)
        assert (data.StatusCode.name, data.Value.VariantType.value) == ("Good", built_in), name
        assert data.Value.is_array == (node.attribute(AttributeIds.ValueRank) == 1), name
    assert found((await browse(operator, below(ua.NodeId(ObjectIds.ObjectsFolder))))[0]) == [
        "Server",
        "DeviceSet",
        "Chip",
    ]


async def test_the_servers_time_is_current(operator):
    first = (await operator.read(ua.NodeId(ObjectIds.Server_ServerStatus_CurrentTime))).Value.Value
    status = (await operator.read(ua.NodeId(ObjectIds.Server_ServerStatus))).Value.Value
    assert status.StartTime < first < status.CurrentTime
    assert (status.State, status.BuildInfo.ProductUri) == (ua.ServerState.Running, "urn:ledd")


async def test_standard_types_have_their_own_attributes(operator):
    async def read(node, attribute):
        return (await operator.read(ua.NodeId(node), attribute)).Value.Value

    assert await read(ObjectIds.HasComponent, AttributeIds.IsAbstract) is False
    assert await read(ObjectIds.HasComponent, AttributeIds.Symmetric) is False
    assert (await read(ObjectIds.HasComponent, AttributeIds.InverseName)).Text == "ComponentOf"
    assert await read(ObjectIds.BaseEventType, AttributeIds.IsAbstract) is True
    definition = await read(ObjectIds.EnumField, AttributeIds.DataTypeDefinition)
    assert [field.Name for field in definition.Fields] == ["Value", "DisplayName", "Description", "Name"]
    assert definition.DefaultEncodingId == ua.NodeId(ObjectIds.EnumField_Encoding_DefaultBinary)


def test_a_change_to_a_standard_node_outlasts_a_walk_over_all_of_them(rig):
    reached, level = set(), {ua.NodeId(ObjectIds.RootFolder)}
    while level:
        reached |= level
        level = {reference.target for node in level for reference in rig.nodes[node].references} - reached
    assert len(reached) > 4_500
    assert CHIP in rig.nodes[SERVER].targets(ObjectIds.HasNotifier)
    assert rig.nodes[ua.NodeId(ObjectIds.Server_ServiceLevel)].value.Value.Value == 255


@needs_node
def test_the_standard_nodes_are_those_of_the_official_nodeset():
    is_current = gzip.decompress(standard_nodes.PATH.read_bytes()).decode() == "".join(make_standard_nodes.lines())
    assert is_current, "run `make standard-nodes`"
