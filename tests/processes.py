"""Run programs in interpreters of their own."""

import os
import subprocess
import sys


def start(*arguments, **environment):
    command = [sys.executable, "-B", "-W", "error", *map(str, arguments)]
    pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(command, env=os.environ | environment, text=True, **pipes)


def finish(process):
    """The words that it printed."""
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output.split()


def run(*arguments, **environment):
    return finish(start(*arguments, **environment))
