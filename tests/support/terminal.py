"""The real command in a real terminal."""

import shlex
import shutil
import subprocess
import tempfile

from tests.support import COMMAND, program, until


class Terminal:
    def __init__(self, *arguments, width=80, height=24, variables="", shell=False, command=(COMMAND,)):
        self._tmux = program("tmux")
        self._folder = tempfile.mkdtemp()
        command = shlex.join([*command, *map(str, arguments)])
        script = (
            f"trap : INT; before=$(stty -g); LC_ALL=C.UTF-8 {variables} {command}; code=$?; "
            '[ "$before" = "$(stty -g)" ] && echo "terminal restored"; echo "exit $code"; sleep 600'
        )
        self.tmux(
            "new-session", "-d", "-x", width, "-y", height, *(("bash", "--norc") if shell else ("sh", "-c", script))
        )

    def tmux(self, *arguments):
        command = [self._tmux, "-u", "-f", "/dev/null", "-S", f"{self._folder}/socket", *map(str, arguments)]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def shows(self, *texts):
        def look():
            screen = self.screen()
            return all(text in screen for text in texts) and screen

        return until(look, self.screen)

    def press(self, *keys):
        self.tmux("send-keys", *keys)

    def type(self, text):
        self.tmux("send-keys", "-l", "--", text)

    def close(self):
        self.tmux("kill-server")
        shutil.rmtree(self._folder)
