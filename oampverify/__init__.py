"""Verification toolkit for OAMP in the rectangular spiked model."""

__version__ = "0.1.0"
