"""Self-contained HTML pages, built from saved results alone."""

from emulator.report.writing import write_comparison, write_report

__all__ = ["write_comparison", "write_report"]
