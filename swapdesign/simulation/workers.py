"""Workers must not outlive the process that started them. This imports little, to start fast."""

import os
import threading
import time


def end_with_parent(parent: int) -> None:
    """Watch for the parent's end, since one that is killed has no chance to tell its workers."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # Only on POSIX does an orphan get a new parent.
    if os.name == "posix" and os.getpid() != parent:
        threading.Thread(target=watch, daemon=True).start()
