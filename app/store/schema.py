"""Ask about the database's schema without changing it."""

from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.store.database import Database, DatabaseSetupError, alembic_config


def schema_is_current(database: Database) -> bool:
    """Say whether every migration has been applied. Refuse a schema from a newer version."""
    with database.engine.connect() as connection:
        scripts = ScriptDirectory.from_config(alembic_config(connection))
        revision = MigrationContext.configure(connection).get_current_revision()
    if revision not in {None, *(step.revision for step in scripts.walk_revisions())}:
        raise DatabaseSetupError(
            "The database was written by a newer heterosis. Upgrade this installation."
        )
    return revision == scripts.get_current_head()
