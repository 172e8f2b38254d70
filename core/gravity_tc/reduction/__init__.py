"""From station gravity to anomalies."""

from .plausible import LOW_COVERAGE

__all__ = ["LOW_COVERAGE"]
