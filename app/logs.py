"""Structured logs: a JSON object per line for machines, or plain lines on a terminal."""

import json
import logging
import logging.config
import sys
from datetime import UTC, datetime
from typing import Any

from app.config import Config

_NOT_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_QUIET_LIBRARIES = ("alembic", "celery", "httpx", "kombu", "uvicorn")


def _fields(record: logging.LogRecord) -> dict[str, Any]:
    """Give what the caller passed as `extra`."""
    return {name: value for name, value in vars(record).items() if name not in _NOT_FIELDS}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps({**_fields(record), **entry}, default=str)


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        # As JSON, a value cannot break the line or send control codes to the terminal.
        fields = (
            f"{key}={json.dumps(value, default=str)}" for key, value in _fields(record).items()
        )
        moment = self.formatTime(record, "%H:%M:%S")
        return " ".join([moment, f"{record.levelname:<7}", record.getMessage(), *fields])


def logging_settings(config: Config) -> dict[str, Any]:
    """Give the set-up in the form of `logging.config`, in which workers are also handed it."""
    plain = config.log_format == "text" or (config.log_format == "auto" and sys.stderr.isatty())
    formatter = TextFormatter if plain else JsonFormatter
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"line": {"()": f"{__name__}.{formatter.__name__}"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
        "root": {"level": config.log_level.upper(), "handlers": ["stderr"]},
        "loggers": {name: {"level": "WARNING"} for name in _QUIET_LIBRARIES},
    }


def configure_logging(config: Config) -> None:
    logging.config.dictConfig(logging_settings(config))
    logging.captureWarnings(True)
