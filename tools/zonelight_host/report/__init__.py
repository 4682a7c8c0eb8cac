"""The report of a simulated run: one self-contained page, and the same figures as JSON."""

from zonelight_host.report.report import Report

__all__ = ["Report"]
