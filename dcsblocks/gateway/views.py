"""The Browse, BrowseNext and TranslateBrowsePathsToNodeIds services."""

import asyncio
import secrets
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from dcsblocks.gateway import limits
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.channel import Request

Codes, Direction = ua.StatusCodes, ua.BrowseDirection
References = Iterator[ua.ReferenceDescription]
_FORWARD = {Direction.Forward: {True}, Direction.Inverse: {False}, Direction.Both: {True, False}}
_WHOLE_PATH = 2**32 - 1


class Views:
    def __init__(self, space: Space) -> None:
        self._space = space
        # The reference that showed there are more, those after it, and the size of a page.
        self._continuations: dict[bytes, tuple[list[ua.ReferenceDescription], References, int]] = {}

    async def browse(self, request: Request) -> ua.BrowseResponse:
        asked = limits.operations(request.parameters.NodesToBrowse, limits.BROWSES)
        if not request.parameters.View.ViewId.is_null():
            raise ua.uaerrors.BadViewIdUnknown
        size = min(request.parameters.RequestedMaxReferencesPerNode or limits.REFERENCES, limits.REFERENCES)
        earlier, room = list(self._continuations), limits.REFERENCES_IN_ALL
        response = ua.BrowseResponse()
        for description in asked:
            if earlier and len(self._continuations) >= limits.CONTINUATIONS:
                del self._continuations[earlier.pop(0)]
            result = self._browse(description, size, room)
            room -= len(result.References)
            response.Results.append(result)
            await asyncio.sleep(0)
        return response

    async def browse_next(self, request: Request) -> ua.BrowseNextResponse:
        response, room = ua.BrowseNextResponse(), limits.REFERENCES_IN_ALL
        for token in limits.operations(request.parameters.ContinuationPoints, limits.BROWSES):
            if not (rest := self._continuations.pop(token, None)):
                result = _refused(Codes.BadContinuationPointInvalid)
            else:
                result = (
                    ua.BrowseResult()
                    if request.parameters.ReleaseContinuationPoints
                    else self._page(*rest, room)
                )
            room -= len(result.References)
            response.Parameters.Results.append(result)
        return response

    async def translate(self, request: Request) -> ua.TranslateBrowsePathsToNodeIdsResponse:
        paths = limits.operations(request.parameters.BrowsePaths, limits.BROWSES)
        return ua.TranslateBrowsePathsToNodeIdsResponse(Results=[self._follow(path) for path in paths])

    async def register(self, request: Request) -> ua.RegisterNodesResponse:
        response = ua.RegisterNodesResponse()
        response.Parameters.RegisteredNodeIds = list(limits.operations(request.parameters.NodesToRegister))
        return response

    async def unregister(self, request: Request) -> ua.UnregisterNodesResponse:
        limits.operations(request.parameters.NodesToUnregister)
        return ua.UnregisterNodesResponse()

    def _browse(self, asked: ua.BrowseDescription, size: int, room: int) -> ua.BrowseResult:
        if asked.NodeId not in self._space:
            return _refused(Codes.BadNodeIdUnknown)
        if not (directions := _FORWARD.get(asked.BrowseDirection)):
            return _refused(Codes.BadBrowseDirectionInvalid)
        if not (asked.ReferenceTypeId.is_null() or self._space.subtypes(asked.ReferenceTypeId)):
            return _refused(Codes.BadReferenceTypeIdInvalid)
        of_type, classes = self._of_type(asked), asked.NodeClassMask
        found = (
            reference
            for reference in self._space.references(asked.NodeId)
            if reference.IsForward in directions
            and of_type(reference)
            and (not classes or classes & reference.NodeClass)
        )
        return self._page([], found, size, room)

    def _page(
        self, ahead: list[ua.ReferenceDescription], references: References, size: int, room: int
    ) -> ua.BrowseResult:
        count = max(1, min(size, room))
        ahead.extend(islice(references, count + 1 - len(ahead)))
        result = ua.BrowseResult(References=ahead[:count])
        if ahead := ahead[count:]:
            if len(self._continuations) >= limits.CONTINUATIONS:
                return _refused(Codes.BadNoContinuationPoints)
            result.ContinuationPoint = token = secrets.token_bytes(16)
            self._continuations[token] = ahead, references, size
        return result

    def _of_type(self, asked: Any) -> Callable[[ua.ReferenceDescription], bool]:
        kind = asked.ReferenceTypeId
        if kind.is_null():
            return lambda _: True
        kinds = self._space.subtypes(kind) if asked.IncludeSubtypes else {kind}
        return lambda reference: reference.ReferenceTypeId in kinds

    def _follow(self, path: ua.BrowsePath) -> ua.BrowsePathResult:
        steps, reached = path.RelativePath.Elements or [], [path.StartingNode]
        if path.StartingNode not in self._space:
            status = Codes.BadNodeIdUnknown
        elif not 0 < len(steps) <= limits.PATH_STEPS:
            status = Codes.BadQueryTooComplex if steps else Codes.BadNothingToDo
        elif not all(step.TargetName.Name for step in steps):
            status = Codes.BadBrowseNameInvalid
        else:
            for step in steps:
                reached = list(dict.fromkeys(target for node in reached for target in self._step(node, step)))
            if reached:
                return ua.BrowsePathResult(
                    Targets=[ua.BrowsePathTarget(node, _WHOLE_PATH) for node in reached]
                )
            status = Codes.BadNoMatch
        return ua.BrowsePathResult(ua.StatusCode(status))

    def _step(self, node: ua.NodeId, step: ua.RelativePathElement) -> Iterator[ua.NodeId]:
        of_type = self._of_type(step)
        for reference in self._space.references(node, step.TargetName.Name):
            if (
                reference.BrowseName == step.TargetName
                and reference.IsForward != step.IsInverse
                and of_type(reference)
            ):
                yield reference.NodeId


def _refused(status: int) -> ua.BrowseResult:
    return ua.BrowseResult(ua.StatusCode(status))
