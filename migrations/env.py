"""Alembic's entry point.

The service passes its own connection. To draft a migration from a change to the tables, run
`alembic revision --autogenerate --rev-id NNNN -m "what changes"` in the checkout.
"""

from alembic import context
from sqlalchemy import Connection

from app.config import Config
from app.store.database import Database
from app.store.tables import Base, UtcDateTime


def render_type(kind: str, item: object, _: object) -> str | bool:
    """Keep migrations free of the application's classes, which may change after them."""
    return "sa.DateTime()" if kind == "type" and isinstance(item, UtcDateTime) else False


def run(connection: Connection) -> None:
    context.configure(
        connection=connection,
        target_metadata=Base.metadata,
        render_as_batch=connection.dialect.name == "sqlite",
        render_item=render_type,  # type: ignore[arg-type]
    )
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with Database(Config()).schema_transaction() as own:
        run(own)
