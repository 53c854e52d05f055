"""JSON replies, and the status that each error gets."""

import json
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from coterie.errors import (
    BusyError,
    ConflictError,
    CypherError,
    DatabaseError,
    MissingExtraError,
    UnknownGraphError,
)
from coterie.loaders import Mention, Message

# An error gets the status of its nearest class here.
_STATUSES: dict[type[Exception], int] = {
    ValueError: 400,
    OverflowError: 400,
    CypherError: 400,
    UnknownGraphError: 404,
    ConflictError: 409,
    BusyError: 409,
    MissingExtraError: 422,
    MemoryError: 422,
    DatabaseError: 503,
}


def reply(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False), status, media_type="application/json")


def refusal(status: int, reason: str) -> Response:
    return reply({"error": reason}, status)


def explain_errors(app: FastAPI) -> None:
    for kind in [*_STATUSES, HTTPException, RequestValidationError]:
        app.add_exception_handler(kind, _explain)


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        place = ".".join(part for part in first["loc"][1:] if isinstance(part, str)) or "the body"
        return refusal(422, f"{place:.80}: {first['msg']}")
    status = next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES)
    reason = str(error) or "out of memory"
    if Message(reason).parts[-1] == Mention("overwrite", "True"):  # the page offers that remedy as a button
        return reply({"error": reason.rpartition(";")[0], "can_overwrite": True}, status)
    return refusal(status, reason)
