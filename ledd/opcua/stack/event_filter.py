"""Which events a monitored item reports, and which of their fields: the EventFilter of OPC 10000-4, 7.22.3."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack import limits
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.declarations import node_id
from ledd.opcua.stack.events import Event
from ledd.opcua.stack.filter_operators import OPERATORS, Operator, like_pattern, truth
from ledd.opcua.stack.index_range import IndexRange, parse_range, part_of
from ledd.opcua.stack.status import Refused, status_code

_NULL = ua.Variant()
_BASE_EVENT_TYPE = node_id(ObjectIds.BaseEventType)
_UNSUPPORTED = (ua.FilterOperator.Cast, ua.FilterOperator.InView, ua.FilterOperator.RelatedTo)

_Operand = Callable[[Event], Any]


class FilterRefused(Refused):
    def __init__(self, status: int, result: ua.EventFilterResult | None) -> None:
        super().__init__(status)
        self.result = result


@dataclass(frozen=True, slots=True)
class _Field:
    event_types: frozenset[ua.NodeId]
    path: str | None  # None if no event has it
    index_range: IndexRange = ()

    def of(self, event: Event) -> ua.Variant:
        if self.path not in event.fields or event.fields["EventType"].Value not in self.event_types:
            return _NULL
        try:
            return part_of(event.fields[self.path], self.index_range)
        except Refused:
            return _NULL


class EventFilter:
    def __init__(self, nodes: AddressSpace, given: ua.EventFilter) -> None:
        """Raises Refused, unless the where clause is sound and a select clause is. A bad one selects null."""
        _check_size_and_shape(given)
        self._nodes = nodes
        self._fields: list[_Field] = []
        self._elements: list[tuple[Operator, list[_Operand]]] = []
        selects = [self._add_field(clause) for clause in given.SelectClauses]
        elements = given.WhereClause.Elements
        wheres = [self._add_element(element, len(elements)) for element in elements]
        problems = {it.StatusCode.value for it in wheres} - {StatusCodes.Good}

        self.result: ua.EventFilterResult | None = None  # what was wrong with it, for the client
        if problems or any(status.is_bad() for status in selects):
            where_result = ua.ContentFilterResult(wheres if problems else [])
            self.result = ua.EventFilterResult(selects, WhereClauseResult=where_result)
        if problems == {StatusCodes.BadFilterOperatorUnsupported}:
            raise FilterRefused(StatusCodes.BadMonitoredItemFilterUnsupported, self.result)
        if problems or all(status.is_bad() for status in selects):
            raise FilterRefused(StatusCodes.BadEventFilterInvalid, self.result)

    def passes(self, event: Event) -> bool:
        try:
            return not self._elements or bool(truth(self._evaluate(0, event)))
        except Exception:  # a literal can be of any type, and one client's must not cost the others the event
            return False

    def select(self, event: Event) -> list[ua.Variant]:
        return [field.of(event) for field in self._fields]

    def _evaluate(self, index: int, event: Event) -> Any:
        operator, operands = self._elements[index]
        return operator.apply(*[operand(event) for operand in operands])

    def _add_field(self, clause: ua.SimpleAttributeOperand) -> ua.StatusCode:
        try:
            self._fields.append(_field(self._nodes, clause))
        except Refused as refusal:
            self._fields.append(_Field(frozenset(), None))
            return status_code(refusal.status)
        return ua.StatusCode()

    def _add_element(self, element: ua.ContentFilterElement, element_count: int) -> ua.ContentFilterElementResult:
        kind = element.FilterOperator
        operator = Operator(truth, 1, 1) if kind == ua.FilterOperator.OfType else OPERATORS.get(kind)
        if operator is None:
            is_known = kind in _UNSUPPORTED
            problem = StatusCodes.BadFilterOperatorUnsupported if is_known else StatusCodes.BadFilterOperatorInvalid
            return ua.ContentFilterElementResult(status_code(problem))
        if not operator.least_operands <= len(element.FilterOperands) <= operator.most_operands:
            return ua.ContentFilterElementResult(status_code(StatusCodes.BadFilterOperandCountMismatch))
        operands, statuses = [], []
        for position, given in enumerate(element.FilterOperands):
            try:
                if kind == ua.FilterOperator.Like and position == 1:
                    _check_pattern(given)
                is_type = kind == ua.FilterOperator.OfType
                operands.append(self._type_test(given) if is_type else self._operand(given, element_count))
                statuses.append(ua.StatusCode())
            except Refused as refusal:
                statuses.append(status_code(refusal.status))
        if len(operands) < len(statuses):
            return ua.ContentFilterElementResult(status_code(StatusCodes.BadFilterOperandInvalid), statuses)
        self._elements.append((operator, operands))
        return ua.ContentFilterElementResult()

    def _operand(self, given: Any, element_count: int) -> _Operand:
        if isinstance(given, ua.LiteralOperand):
            return lambda _: given.Value.Value
        if isinstance(given, ua.SimpleAttributeOperand):
            field = _field(self._nodes, given)
            return lambda event: field.of(event).Value
        if not isinstance(given, ua.ElementOperand):
            raise Refused(StatusCodes.BadFilterOperandInvalid)
        if given.Index >= element_count:
            raise Refused(StatusCodes.BadFilterElementInvalid)
        return functools.partial(self._evaluate, given.Index)

    def _type_test(self, given: Any) -> _Operand:
        if not isinstance(given, ua.LiteralOperand) or not isinstance(given.Value.Value, ua.NodeId):
            raise Refused(StatusCodes.BadFilterOperandInvalid)
        event_types = _event_types(self._nodes, given.Value.Value)
        return lambda event: event.fields["EventType"].Value in event_types


def _check_size_and_shape(given: ua.EventFilter) -> None:
    elements = given.WhereClause.Elements
    if len(given.SelectClauses) > limits.SELECT_CLAUSES or len(elements) > limits.WHERE_ELEMENTS:
        raise Refused(StatusCodes.BadEventFilterInvalid)
    operands = [operand for element in elements for operand in element.FilterOperands]
    links = [0, *(operand.Index for operand in operands if isinstance(operand, ua.ElementOperand))]
    if len(set(links)) < len(links):  # a filter that is not a tree could take for ever to evaluate
        raise Refused(StatusCodes.BadEventFilterInvalid)


def _check_pattern(given: Any) -> None:
    pattern = given.Value.Value if isinstance(given, ua.LiteralOperand) else None
    if isinstance(pattern, str) and like_pattern(pattern) is None:
        raise Refused(StatusCodes.BadFilterLiteralInvalid)


def _field(nodes: AddressSpace, operand: ua.SimpleAttributeOperand) -> _Field:
    kind = _BASE_EVENT_TYPE if operand.TypeDefinitionId.is_null() else operand.TypeDefinitionId
    event_types, names = _event_types(nodes, kind), operand.BrowsePath or []
    if not all(name.Name for name in names):
        raise Refused(StatusCodes.BadBrowseNameInvalid)
    reached = {kind}
    for name in names:
        reached = {it for node in reached for it in _members(nodes, node).get((name.NamespaceIndex, name.Name), ())}
        if not reached:
            raise Refused(StatusCodes.BadNodeIdUnknown)
    # An event has the values of its fields, all named by the standard, and the id of its condition.
    if operand.AttributeId != (AttributeIds.Value if names else AttributeIds.NodeId):
        raise Refused(StatusCodes.BadAttributeIdInvalid)
    path = None if any(it.NamespaceIndex for it in names) else "/".join(name.Name for name in names)
    return _Field(event_types, path, parse_range(operand.IndexRange))


@functools.lru_cache(maxsize=256)  # the model declares its event types before the server listens
def _event_types(nodes: AddressSpace, kind: ua.NodeId) -> frozenset[ua.NodeId]:
    """The event type and its subtypes."""
    if nodes.get(kind) is None:
        raise Refused(StatusCodes.BadNodeIdUnknown)
    if not nodes.derives_from(kind, ObjectIds.BaseEventType):
        raise Refused(StatusCodes.BadTypeDefinitionInvalid)
    return frozenset(nodes.subtypes(kind))


@functools.lru_cache(maxsize=256)
def _members(nodes: AddressSpace, node: ua.NodeId) -> dict[tuple[int, str], list[ua.NodeId]]:
    """By namespace and name, the fields that an event type or a subtype can have, or the parts of such a field."""
    related = {*nodes.supertypes(node), *nodes.subtypes(node)}
    for kind in nodes[node].targets(ObjectIds.HasTypeDefinition):
        related.update(nodes.supertypes(kind))
    found: dict[tuple[int, str], list[ua.NodeId]] = {}
    for member in (it for each in related for it in nodes.members(each)):
        found.setdefault((member.name.NamespaceIndex, member.name.Name), []).append(member.id)
    return found
