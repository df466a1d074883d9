"""Make sure that someone can get into a new service."""

import logging
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.credentials import create_sign_in_link, create_token, forget_token, hash_secret
from app.accounts.users import create_user, find_user
from app.config import Config
from app.store.database import Database
from app.store.tables import Credential, User, new_id

log = logging.getLogger(__name__)

_SHORTEST_SAFE_TOKEN = 20


@dataclass(frozen=True)
class Welcome:
    """Secrets to show to whoever started the service. They are stored only as hashes."""

    sign_in_path: str | None = None
    token: str | None = None


def bootstrap(database: Database, config: Config) -> Welcome:
    """Create the first administrator, and keep their token in step with HETEROSIS_TOKEN.

    Without that variable a new administrator gets a token, and each start gives a sign-in link
    until they have set a password.
    """
    with database.session.begin() as session:
        first = select(User).where(User.admin, ~User.disabled).order_by(User.created_at)
        existing = session.scalar(first.limit(1))
        name = f"admin-{new_id()}" if find_user(session, "admin") else "admin"
        admin = existing or create_user(session, name, admin=True)
        given = config.token.get_secret_value().strip() if config.token else ""
        _follow_environment(session, admin, given)
        if given or admin.password_hash:
            return Welcome()
        token = None if existing else create_token(session, admin, "first start")[1]
        return Welcome(create_sign_in_link(session, config, admin), token)


def _follow_environment(session: Session, admin: User, token: str) -> None:
    wanted = hash_secret(token) if token else None
    for earlier in session.scalars(select(Credential).filter_by(kind="environment")).all():
        if earlier.secret_hash != wanted:
            forget_token(session, earlier)
    if not wanted:
        return
    if len(token) < _SHORTEST_SAFE_TOKEN:
        log.warning("HETEROSIS_TOKEN is short enough to guess. Use `openssl rand -hex 32`.")
    # A client's shell holds the same variable, so it may well be a token that exists.
    if not session.scalar(select(Credential.id).filter_by(secret_hash=wanted)):
        session.add(
            Credential(
                user_id=admin.id, kind="environment", name="HETEROSIS_TOKEN", secret_hash=wanted
            )
        )
