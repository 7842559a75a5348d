"""Artefact correction."""
