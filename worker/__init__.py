"""Celery workers that run queued jobs."""
