"""The HTTP API. Routes only translate: the work is in `app.lab` and `app.accounts`."""
