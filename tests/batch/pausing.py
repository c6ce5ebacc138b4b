"""`python -m tests.batch.pausing FILE N ARGUMENTS...` is `gpugeo ARGUMENTS...` with one pause.

The first process to write its Nth file puts its id into FILE, and holds the granule until FILE says `GO_ON`.
"""

import itertools
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from gpugeo.batch import making
from gpugeo.cli.main import main

GO_ON = "go on"


def install(file, number):
    name, counter = making.Making._named, itertools.count(1)

    def pause_and_name(*arguments):
        if next(counter) == number:
            with suppress(FileExistsError):
                with file.open("x") as opened:
                    opened.write(str(os.getpid()))
                while file.read_text() != GO_ON:
                    time.sleep(0.05)
        return name(*arguments)

    making.Making._named = pause_and_name


if __name__ in ("__main__", "__mp_main__"):  # the second is a worker, which gets its parent's arguments
    install(Path(sys.argv[1]), int(sys.argv[2]))
if __name__ == "__main__":
    main(sys.argv[3:])
