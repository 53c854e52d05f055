"""JSON replies, and the status that each error gets."""

import json
from collections.abc import Collection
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
from coterie.loaders import mentioned_options
from coterie.web.wording import each_for_form, for_form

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
EXPECTED_ERRORS = tuple(_STATUSES)


def reply(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False), status, media_type="application/json")


def refusal(status: int, reason: str) -> Response:
    return reply({"error": reason}, status)


def explain_errors(app: FastAPI) -> None:
    """Those of a request that never reached its handler."""
    for kind in HTTPException, RequestValidationError:
        app.add_exception_handler(kind, _explain)


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail)
    assert isinstance(error, RequestValidationError)
    first = error.errors()[0]
    place = ".".join(part for part in first["loc"][1:] if isinstance(part, str)) or "the body"
    return refusal(422, f"{place:.80}: {first['msg']}")


def explained(error: Exception, fields: Collection[str]) -> Response:
    """The reply to one of `EXPECTED_ERRORS`. It names the field at fault, if the request's form has it."""
    status = next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES)
    content: dict[str, Any] = {"error": for_form(error, fields) or "out of memory"}
    options = mentioned_options(error)
    if field := next((name for name in options if name in fields), None):
        content["field"] = field
    if {"overwrite", "replace"} & set(options):  # the page offers that remedy as a button
        content["can_overwrite"] = True
    return reply(content, status)


def with_warnings(answer: Any, warnings: list[str], fields: Collection[str]) -> Response:
    """A JSON object has them under `warnings`, and any other reply in a header."""
    texts = each_for_form(warnings, fields)
    if isinstance(answer, dict):
        return reply(answer | {"warnings": texts} if texts else answer)
    response = answer if isinstance(answer, Response) else reply(answer)
    if texts:
        response.headers["Coterie-Warnings"] = json.dumps(texts)
    return response


def attachment(content: bytes, name: str, media_type: str) -> Response:
    """The name is always our own, and never the user's text."""
    return Response(
        content, headers={"Content-Disposition": f'attachment; filename="{name}"'}, media_type=media_type
    )
