"""``python -m streamer`` is the ``tickcurve`` command."""

from streamer.cli import main

main()
