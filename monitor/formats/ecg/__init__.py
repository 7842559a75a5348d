"""Finds the ECG among channels and the beats in it, and reads the containers of ECGs."""
