"""Slides windows along the cleaned beats, and keeps every index of each up to date."""
