"""A cohort: its statistics, the fitting of the score, and the published figures."""
