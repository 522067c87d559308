"""Tickcurve's service, and a client for it.

The names here are the supported interface; the modules below them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streamer.client.connection import BrokerError
    from streamer.client.publisher import Publisher
    from streamer.client.subscription import Update, subscribe
    from streamer.kafka.security import Security
    from streamer.messages.outputs import (
        BookMessage,
        HedgeMessage,
        ParametersMessage,
        PricesMessage,
        RejectMessage,
        ScenarioMessage,
    )

__all__ = [
    "BookMessage",
    "BrokerError",
    "HedgeMessage",
    "ParametersMessage",
    "PricesMessage",
    "Publisher",
    "RejectMessage",
    "ScenarioMessage",
    "Security",
    "Update",
    "subscribe",
]

_MODULES = {
    "BrokerError": "client.connection",
    "Publisher": "client.publisher",
    "Security": "kafka.security",
    "Update": "client.subscription",
    "subscribe": "client.subscription",
}

if not TYPE_CHECKING:  # a checker that saw these would take any misspelt name for one of ours

    def __getattr__(name: str) -> object:
        """Each loads on first use: it brings in NumPy, and the command must set BLAS's threads first."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'messages.outputs')}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
