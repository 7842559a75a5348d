"""Offline work: analysis, statistics, fitting and reports."""
