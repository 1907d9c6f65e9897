"""The learner as a live service starts it: STATE CAP_BYTES TRUST_GPS MAP, which may be empty."""

import contextlib
import os
import sys

from spotfix import SpotfixError


def say(message: str) -> None:
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr, flush=True)


def main(folder: str, cap_bytes: str, trust_gps: str, start_map: str) -> int:
    os.nice(19)  # before numpy loads, which takes a Pi Zero many seconds
    with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")
    from spotfix_tools.service.learning.learner import Learner
    from spotfix_tools.service.storage.folder import State

    try:
        Learner(State(folder), int(cap_bytes), trust_gps == "1", say).run(start_map)
    except (SpotfixError, OSError) as error:
        say(f"cannot learn now, and will try again: {error}")
        return 1
    except KeyboardInterrupt:  # Ctrl-C reaches the service too, which says what it does next
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
