"""Tickcurve's service. Its interface is the ``tickcurve`` command and the messages on its topics."""

__all__: list[str] = []
