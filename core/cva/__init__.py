"""Counterparty risk: the CVA and DVA of a netting set, on simulated rates and CIR++ intensities."""
