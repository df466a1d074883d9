"""Why the service turns a request down, besides bad input. Each knows its HTTP status."""

from collections.abc import Mapping
from typing import ClassVar

from heterosis.errors import HeterosisError


class RefusalError(HeterosisError):
    status: ClassVar[int]

    def __init__(self, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.headers = dict(headers or {})


class NotSignedInError(RefusalError):
    status = 401

    def __init__(self, detail: str) -> None:
        super().__init__(detail, {"WWW-Authenticate": "Bearer"})


class ForbiddenError(RefusalError):
    status = 403


class NotFoundError(RefusalError):
    """It does not exist, or it is private: the caller is not told which."""

    status = 404


class ConflictError(RefusalError):
    status = 409


class TooLargeError(RefusalError):
    status = 413


class TooManyError(RefusalError):
    status = 429
