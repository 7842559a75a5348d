"""One recording: its segments, indices, spectra, scores in hindsight and episodes."""
