"""What a column's name says about it."""

import re
from collections.abc import Sequence

from monitor.core.errors import InputError
from monitor.core.text import quoted


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_INTERVAL = re.compile(r"(rr|nn|ibi|ppi|pp|bbi|rtor|interbeat|beattobeat)(i|s|is|ms|data|int|intervall?[es]*|values?)?")
_VAGUE_INTERVAL = re.compile(r"intervall?[eos]*|duration|period")
_SUMMARY = _words(
    "mean avnn meannn avg average median sd std min max total sum count "
    "rmssd lnrmssd sdnn pnn nn50 pnn50 hrv score ratio"
)
_NO_INTERVAL = (_SUMMARY - {"hrv"}) | _words(
    "error err estimate quality confidence status flag flags valid invalid artefact artifact type cumulative cum diff "
    "delta bpm brpm resp respiration respiratory breath breathing breaths qt pr qrs sampling index number step steps "
    "stride"
)
_CORRECTED = _words("corrected correction filtered clean cleaned interpolated edited smoothed")
_HEART_RATE = _words("hr bpm heartrate pulse puls")
_NO_ECG = _words(
    "imu acc accel accelerometer acceleration gyro gyroscope magnetometer mocap position force audio gaze pupil eda "
    "gsr ppg bvp pleth spo2 resp respiration breath breathing pressure temperature temp"
)
_OTHER = _NO_ECG | _words(
    "speed pace power watts cadence altitude elevation distance steps calories y z latitude longitude price weight "
    "year month day hour minute eeg emg eog skin voltage battery rssi lux step stride systolic diastolic latency "
    "reaction response rt"
)
_OTHER_UNIT = re.compile(r"(?i)mmhg|mol\b|[(\[] *(%|°\w*|([mµunpkcd]?([vglm]|pa)|ohms?)( ?/ ?\w+)?) *[)\]]")
_NEUTRAL = _words("x v var c col column unnamed value values val wert data series raw hrv beat beats in")
_PERSON = re.compile(
    r"(participant|subj(ect)?|sub|person|patient|wearer|user|student|volunteer|athlete|proband|child|infant|driver)"
    r"(id|no|nr|num|number|code|name|label)?|p?id|name"
)
_TIME = _words(
    "time times timestamp timestamps datetime date t ts elapsed since offset epoch unix utc zeit temps clock"
)
_ECG = _words("ecg ekg mlii mli mliii lead ii iii avl avr avf")
_UNITS = {
    "ms": _words("ms msec millis millisecond milliseconds"),
    "s": _words("s sec secs second seconds"),
    "us": _words("us µs μs microseconds"),
    "ns": _words("ns nanoseconds"),
}
LONGEST_NAME_WORDS = 6


class Name:
    """This class splits a column's name into words, and tells from them what the column holds."""

    def __init__(self, text: str) -> None:
        self.text = text
        joined = re.sub(r"(?i)\b([rnp])[-_ ](?:to[-_ ])?\1(?![a-z])", r"\1\1", text[:200])
        joined = re.sub(r"(?i)inter[-_ ]?beat", "interbeat", re.sub(r"(?i)beat[-_ ]to[-_ ]beat", "beattobeat", joined))
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", joined).lower()
        # Both with and without a cut at capitals, since rMSSD is one word and rrValue two.
        self.words = frozenset(re.findall(r"p?nn\d\d|[^\W\d_]+", f"{spaced} {joined.lower()}"))
        self.is_prose = len(joined.split()) > LONGEST_NAME_WORDS

    @property
    def interval_rank(self) -> int:
        """3 for raw intervals, 2 for corrected ones, 1 for a vague name, and 0 for anything else."""
        if self.is_prose or self.words & _NO_INTERVAL or self.has_other_unit:
            return 0
        if any(map(_INTERVAL.fullmatch, self.words)):
            return 1 if self.is_time else 2 if self.words & _CORRECTED else 3
        return int(any(map(_VAGUE_INTERVAL.fullmatch, self.words)))

    @property
    def unit(self) -> str | None:
        """The unit that the name states, such as "ms" or "1/1024s", or None."""
        if fraction := re.search(r"(?i)(?:1/|\bs(?:ec)? ?[/ ] ?)(\d{2,4})\b|(1024)", self.text):
            return f"1/{int(fraction[1] or fraction[2]) or 1}s"
        return None if self.is_prose else next((unit for unit, words in _UNITS.items() if self.words & words), None)

    @property
    def has_other_unit(self) -> bool:
        """Whether it states a unit that is not one of time."""
        return not self.unit and bool(_OTHER_UNIT.search(self.text[:200]))

    @property
    def is_neutral(self) -> bool:
        """Whether it says nothing against intervals, as a unit does, or what a program calls any column."""
        telling = self.words - _NEUTRAL.union(*_UNITS.values())
        return self.is_prose or self.interval_rank > 1 or not telling or any("interval" in each for each in telling)

    @property
    def is_person(self) -> bool:
        """Whether it names a participant, or is a bare "id"."""
        return bool(_PERSON.fullmatch(re.sub(r"[\W_]", "", self.text[:200].lower())))

    @property
    def cannot_be_ecg(self) -> bool:
        """Whether it names a sensor that is not electrical. An amplifier for EEG or EMG may well carry an ECG."""
        return not self.is_prose and bool(self.words & _NO_ECG) and not self.words & _ECG

    @property
    def is_time(self) -> bool:
        """Whether one of its words names a time or a date."""
        return bool(self.words & _TIME)

    @property
    def is_heart_rate(self) -> bool:
        """Whether it names a heart rate or a pulse, and is no prose."""
        return not self.is_prose and (bool(self.words & _HEART_RATE) or self.words >= {"heart", "rate"})

    @property
    def is_summary(self) -> bool:
        """Whether it names a statistic, such as a mean or RMSSD; a bare "HRV" does not count."""
        return not self.is_prose and bool(self.words & _SUMMARY) and self.words - _UNITS["ms"] != {"hrv"}

    @property
    def is_something_else(self) -> bool:
        """Whether it names a heart rate, a summary or another quantity, such as speed."""
        names_another = not self.is_prose and bool(self.words & _OTHER or self.has_other_unit)
        return self.is_heart_rate or self.is_summary or names_another

    @property
    def is_ecg(self) -> bool:
        """Whether it names an ECG or a lead, and no time, heart rate or interval."""
        named = self.words & _ECG or re.fullmatch(r"(?i)\W*(v[1-6]|i|cm5)\W*", self.text)
        return bool(named) and not (self.is_time or self.is_beat_time or self.is_heart_rate or self.interval_rank)

    @property
    def counts_samples(self) -> bool:
        """Whether it names sample numbers or an index."""
        return bool(self.words & {"sample", "samples", "index"})

    @property
    def is_beat_time(self) -> bool:
        """Whether it names R peaks or the times of beats."""
        return bool(self.words & _words("peak peaks rpeak rpeaks qrs")) or (
            self.is_time and bool(self.words & {"beat", "beats", "r"})
        )

    @property
    def motion(self) -> str:
        """The name itself if it is `movement` or `walking`, perhaps with a unit; else ""."""
        found = re.fullmatch(r"(movement|walking)([ _]?[(\[].*|[ _](mg|g|counts))?", self.text.strip().lower())
        return found[1] if found else ""

    @property
    def is_label(self) -> bool:
        """Whether it names a label, a condition or a phase."""
        return bool(self.words & _words("label condition phase"))

    @property
    def is_marker(self) -> bool:
        """Whether it names markers, events, annotations, notes or a comment."""
        return bool(self.words & _words("marker markers event events annotation note notes comment"))


def find_column(names: Sequence[str], wanted: str) -> int:
    """Return the index of a column given by name, in any letter case, or by number from 1."""
    folded = [name.strip().casefold() for name in names]
    if wanted.strip().casefold() in folded:
        return folded.index(wanted.strip().casefold())
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    listed = ", ".join(quoted(name) if name else str(place) for place, name in enumerate(names[:12], 1))
    raise InputError(f"--column {quoted(wanted)} is none of its columns: {listed}")
