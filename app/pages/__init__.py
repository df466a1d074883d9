"""The browser's pages. They only read: every change goes through the JSON API."""

from fastapi import FastAPI

from app.pages import results, routes
from app.pages.rendering import Assets, answer_missing


def add_pages(app: FastAPI) -> None:
    for module in (routes, results):
        app.include_router(module.router, include_in_schema=False)
    app.mount("/static", Assets())
    app.add_exception_handler(404, answer_missing)
