"""The standard stressor: subtract 17 from 1000, again and again, with 5 s for each answer."""

START = 1000
STEP = 17
ANSWER_S = 5.0


class Arithmetic:
    """This class runs the subtraction task of a calibration: it asks, times and marks each question."""

    def __init__(self, now_s: float) -> None:
        self.number = START
        self.typed = ""
        self.feedback = ""
        self.right = self.asked = 0
        self.due_s = now_s + ANSWER_S

    def press(self, key: str, now_s: float) -> None:
        """Take a digit, a backspace, or the Enter that submits an answer; other keys are ignored."""
        if key in "\r\n" and self.typed:
            self._mark(now_s)
        elif key in "\x7f\b":
            self.typed = self.typed[:-1]
        elif key in "0123456789":
            self.typed = (self.typed + key)[:4]

    def tick(self, now_s: float) -> None:
        """Once the time is up, mark whatever is typed and set the next question."""
        if now_s >= self.due_s:
            self._mark(now_s)

    def _mark(self, now_s: float) -> None:
        answer = self.number - STEP
        is_right = self.typed == str(answer)
        self.right += is_right
        self.asked += 1
        self.feedback = "Right" if is_right else f"{'Wrong' if self.typed else 'Too slow'}: it was {answer}"
        self.number = answer if answer >= STEP else START
        self.typed, self.due_s = "", now_s + ANSWER_S
