"""The View services of OPC 10000-4, 5.9: browsing, and following paths."""

import functools
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from asyncua.ua import BrowseDirection, BrowseResultMask
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack import limits
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.declarations import node_id
from ledd.opcua.stack.node import Node, Reference
from ledd.opcua.stack.status import Refused, at_least_one, result_of_each

_WHOLE_PATH = ua.Index(0xFFFF_FFFF)
_DIRECTIONS = {BrowseDirection.Forward: (True,), BrowseDirection.Inverse: (False,), BrowseDirection.Both: (True, False)}


@dataclass(frozen=True)
class _Listing:
    """The references that a client has yet to get."""

    references: list[Reference]
    page_size: int
    result_mask: int


class Browser:
    """The Browse and BrowseNext services of one session, with its continuation points."""

    def __init__(self, nodes: AddressSpace) -> None:
        self._nodes = nodes
        self._unfinished: dict[bytes, _Listing] = {}  # by continuation point, the oldest first
        self._references_left = self._points_left = 0  # for the request being served

    def browse(self, params: ua.BrowseParameters) -> ua.BrowseResponse:
        if not params.View.ViewId.is_null():
            raise Refused(StatusCodes.BadViewIdUnknown)
        page_size = params.RequestedMaxReferencesPerNode or limits.REFERENCES_PER_RESPONSE

        def first_page(asked: ua.BrowseDescription) -> ua.BrowseResult:
            return self._page(_Listing(self._matching(asked), page_size, asked.ResultMask))

        return ua.BrowseResponse(Results=self._results(params.NodesToBrowse, first_page))

    def browse_next(self, params: ua.BrowseNextParameters) -> ua.BrowseNextResponse:
        def next_page(point: bytes) -> ua.BrowseResult:
            if (listing := self._unfinished.pop(bytes(point or b""), None)) is None:
                raise Refused(StatusCodes.BadContinuationPointInvalid)
            return ua.BrowseResult() if params.ReleaseContinuationPoints else self._page(listing)

        results = self._results(params.ContinuationPoints, next_page)
        return ua.BrowseNextResponse(Parameters=ua.BrowseNextResult(results))

    def _results(self, items: list[Any], page: Callable[[Any], ua.BrowseResult]) -> list[ua.BrowseResult]:
        self._references_left, self._points_left = limits.REFERENCES_PER_RESPONSE, limits.CONTINUATION_POINTS
        return result_of_each(items, page, ua.BrowseResult)

    def _matching(self, asked: ua.BrowseDescription) -> list[Reference]:
        node = self._nodes.get(asked.NodeId)
        if node is None:
            raise Refused(StatusCodes.BadNodeIdUnknown)
        if asked.BrowseDirection not in _DIRECTIONS:
            raise Refused(StatusCodes.BadBrowseDirectionInvalid)
        kinds = _reference_kinds(self._nodes, asked.ReferenceTypeId, asked.IncludeSubtypes)
        if not kinds:
            raise Refused(StatusCodes.BadReferenceTypeIdInvalid)
        directions, classes = _DIRECTIONS[asked.BrowseDirection], asked.NodeClassMask
        found = (it for it in node.references if it.kind in kinds and it.is_forward in directions)
        return [it for it in found if not classes or self._nodes[it.target].node_class & classes]

    def _page(self, listing: _Listing) -> ua.BrowseResult:
        count = max(1, min(listing.page_size, self._references_left))
        page, rest = listing.references[:count], listing.references[count:]
        result: Any = ua.BrowseResult()
        if rest:
            result.ContinuationPoint = self._keep(_Listing(rest, listing.page_size, listing.result_mask))
        self._references_left -= len(page)
        for reference in page:
            if target := self._nodes.get(reference.target):  # it may have gone since the first page
                result.References.append(_describe(reference, target, listing.result_mask))
        return result  # type: ignore[no-any-return]

    def _keep(self, listing: _Listing) -> bytes:
        """Makes a continuation point. If there are too many, the oldest of an earlier request gives way."""
        if not self._points_left:
            raise Refused(StatusCodes.BadNoContinuationPoints)
        self._points_left -= 1
        if len(self._unfinished) >= limits.CONTINUATION_POINTS:
            del self._unfinished[next(iter(self._unfinished))]
        point = secrets.token_bytes(16)
        self._unfinished[point] = listing
        return point


def translate(nodes: AddressSpace, params: Any) -> ua.TranslateBrowsePathsToNodeIdsResponse:
    results = result_of_each(params.BrowsePaths, functools.partial(_follow, nodes), ua.BrowsePathResult)
    return ua.TranslateBrowsePathsToNodeIdsResponse(Results=results)


def register(params: ua.RegisterNodesParameters) -> ua.RegisterNodesResponse:
    """No other id would be quicker to look up, so each stands for itself."""
    return ua.RegisterNodesResponse(Parameters=ua.RegisterNodesResult(list(at_least_one(params.NodesToRegister))))


def unregister(params: ua.UnregisterNodesParameters) -> ua.UnregisterNodesResponse:
    at_least_one(params.NodesToUnregister)
    return ua.UnregisterNodesResponse()


def _follow(nodes: AddressSpace, path: ua.BrowsePath) -> ua.BrowsePathResult:
    if nodes.get(path.StartingNode) is None:
        raise Refused(StatusCodes.BadNodeIdUnknown)
    steps = at_least_one(path.RelativePath.Elements)
    if not all(step.TargetName.Name for step in steps):
        raise Refused(StatusCodes.BadBrowseNameInvalid)
    reached: list[Any] = [path.StartingNode]
    for step in steps:
        reached = list(dict.fromkeys(target for node in reached for target in _step(nodes, node, step)))
        if not reached:
            raise Refused(StatusCodes.BadNoMatch)
    return ua.BrowsePathResult(Targets=[ua.BrowsePathTarget(node, _WHOLE_PATH) for node in reached])


def _step(nodes: AddressSpace, start: ua.NodeId, step: Any) -> Iterator[ua.NodeId]:
    kinds = _reference_kinds(nodes, step.ReferenceTypeId, step.IncludeSubtypes)
    for kind, target, is_forward in nodes[start].references:
        if kind in kinds and is_forward != step.IsInverse and nodes[target].name == step.TargetName:
            yield target


def _reference_kinds(nodes: AddressSpace, kind: ua.NodeId, with_subtypes: bool) -> frozenset[object]:
    """A null id means every kind. The set is empty if the id is not a reference type's."""
    if kind.is_null():
        kind, with_subtypes = node_id(ObjectIds.References), True
    node = nodes.get(kind)
    if node is None or node.node_class != ua.NodeClass.ReferenceType:
        return frozenset()
    return _with_subtypes(nodes, node.id) if with_subtypes else frozenset([kind.Identifier])


@functools.lru_cache
def _with_subtypes(nodes: AddressSpace, kind: ua.NodeId) -> frozenset[object]:
    return frozenset(subtype.Identifier for subtype in nodes.subtypes(kind))


def _describe(reference: Reference, target: Node, mask: int) -> ua.ReferenceDescription:
    found: Any = ua.ReferenceDescription()
    found.NodeId = target.id
    found.IsForward = reference.is_forward and bool(mask & BrowseResultMask.IsForward)
    if mask & BrowseResultMask.ReferenceTypeId:
        found.ReferenceTypeId = node_id(reference.kind)
    if mask & BrowseResultMask.NodeClass:
        found.NodeClass = target.node_class
    if mask & BrowseResultMask.BrowseName:
        found.BrowseName = target.name
    if mask & BrowseResultMask.DisplayName:
        found.DisplayName = target.attribute(AttributeIds.DisplayName) or ua.LocalizedText(target.name.Name)
    if mask & BrowseResultMask.TypeDefinition and (kinds := target.targets(ObjectIds.HasTypeDefinition)):
        found.TypeDefinition = kinds[0]
    return found  # type: ignore[no-any-return]
