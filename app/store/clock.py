"""The database's clock, which times leases so that workers' own clocks need not agree."""

from sqlalchemy import ColumnElement, Double, literal_column
from sqlalchemy.orm import Session

_EPOCH_SECONDS = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS DOUBLE PRECISION)",
}


def database_now(session: Session) -> ColumnElement[float]:
    """Give the SQL for the present, in seconds since 1970."""
    return literal_column(_EPOCH_SECONDS[session.get_bind().dialect.name], Double)
