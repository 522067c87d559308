"""Fuzz targets: ``python -m fuzz.messages``, ``fuzz.keys`` or ``fuzz.cycles``, each with ``--seconds``.

They need ``pip install atheris``. The ordinary tests run a short seeded form of each without it.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the tickcurve command does
