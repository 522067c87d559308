"""The history of one index's quotes, for ``estimate`` and ``backtest``."""

from core.errors import InputError, some, unknown
from core.market.tranche_keys import HEAD
from streamer.cli.console import warn
from streamer.cli.options import option
from streamer.config import Config
from streamer.messages.files.history import Days, daily_values
from streamer.messages.files.quotes import QuoteFile
from streamer.messages.files.source import FileOptions

index_option = option("--index", help="Needed where the file has tranches of several.")


def read_history(path: str, index: str | None, config: Config, options: FileOptions) -> tuple[str, str, Days]:
    """The index, its currency, and all the file's quotes by date."""
    days = daily_values(QuoteFile(path, config, options, warn).entries(), config, warn)
    names = sorted({key.split("/")[2] for day in days.values() for key in day if key.startswith(HEAD)})
    if not names:
        raise InputError(f"{path} holds no tranche quotes with a date")
    if index is None and len(names) > 1:
        raise InputError(f"{path} has tranches of {some(names)}; choose one with --index")
    if (name := (index or names[0]).upper()) not in names:
        raise unknown("index", name, names)
    if not (terms := config.credit.index(name)) or not terms.currency:
        raise InputError(f"{name} is not a known index; give its size and currency under [credit.indices]")
    return name, terms.currency, days
