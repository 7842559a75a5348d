"""Whether the last minute of beats can carry a score. This judges the signal's quality, and diagnoses nothing."""

from monitor.core.reading import Status
from monitor.engine.jit import kernel
from monitor.engine.window.row import Row

LEAST_COVERED_S = 42.0  # Of 60.
MOST_CORRECTED_PCT = 15.0
# Irregular: large steps with a flat spectrum. Breathing also makes large steps, but with a peak.
IRREGULAR_STEP_SHARE = 0.1
FLAT_THEIL_1 = 0.7  # White noise has 0.42.
WILD_STEP_SHARE = 0.3
# A sawtooth's peak is smeared too, but most of its steps shorten the interval, and it needs no correction.
SAWTOOTH_PORTA_PCT, SAWTOOTH_CORRECTED_PCT = 58.0, 7.0
# Bigeminy: long and short by turns, faster than any breath at rest.
ALTERNATING_AUTOCORR, ALTERNATING_STEP_SHARE, ALTERNATING_BPM = -0.8, 0.06, 50.0


@kernel
def signal_status(minute: Row, span_s: float) -> Status:
    """Return OK if the last minute can be scored, or else the status that says why not.

    `minute` holds the indices of the last 60 s, whose beats stretch over `span_s`.
    """
    if minute.window_s < LEAST_COVERED_S:
        # Missing beats only mean warming up, but beats that had to be set aside mean a poor signal.
        spoiled = span_s >= LEAST_COVERED_S and minute.corrected_pct > MOST_CORRECTED_PCT
        return Status.POOR_SIGNAL if spoiled else Status.WARMING_UP
    if minute.corrected_pct > MOST_CORRECTED_PCT or _is_irregular(minute):
        return Status.POOR_SIGNAL
    return Status.OK


@kernel
def _is_irregular(minute: Row) -> bool:
    step_share = minute.rmssd_ms / minute.mean_rr_ms
    noise_like = step_share > IRREGULAR_STEP_SHARE and minute.theil_1 < FLAT_THEIL_1
    sawtooth = minute.porta_pct > SAWTOOTH_PORTA_PCT and minute.corrected_pct < SAWTOOTH_CORRECTED_PCT
    alternating = minute.difference_autocorr < ALTERNATING_AUTOCORR and step_share > ALTERNATING_STEP_SHARE
    bigeminal = alternating and minute.hr_bpm > ALTERNATING_BPM
    return (noise_like and not sawtooth) or bigeminal or step_share > WILD_STEP_SHARE
