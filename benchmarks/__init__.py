"""Benchmarks, each beside its peer. ``make benchmark NAME=options`` runs one."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the tickcurve command does
