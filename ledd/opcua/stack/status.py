"""OPC UA status codes, as values and as an exception."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

Item = TypeVar("Item")
Result = TypeVar("Result")


class Refused(Exception):
    """A request, or one of its items, fails with this OPC UA status code."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status


def status_code(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def fault(status: int) -> ua.ServiceFault:
    response = ua.ServiceFault()
    response.ResponseHeader.ServiceResult = status_code(status)
    return response


def at_least_one(items: Sequence[Item] | None) -> Sequence[Item]:
    if not items:
        raise Refused(StatusCodes.BadNothingToDo)
    return items


def result_of_each(
    items: Sequence[Item] | None, serve: Callable[[Item], Result], refusal: Callable[[ua.StatusCode], Result]
) -> list[Result]:
    """Serves a request's items. One that is refused gets its own status, and does not stop the others."""
    results = []
    for item in at_least_one(items):
        try:
            results.append(serve(item))
        except Refused as refused:
            results.append(refusal(status_code(refused.status)))
    return results


def status_of_each(items: Sequence[Item] | None, serve: Callable[[Item], object]) -> list[ua.StatusCode]:
    def good(item: Item) -> ua.StatusCode:
        serve(item)
        return ua.StatusCode()

    return result_of_each(items, good, lambda status: status)
