"""Starting Python with its own shared library.

On Linux, R puts the system's libraries first in LD_LIBRARY_PATH. Another Python that is started from R, such as
pyenv's, then runs the system's libpython with its own standard library, and fails where the two versions differ.
"""

from __future__ import annotations

import os
import sys


def own_library_first() -> dict[str, str]:
    """What a new process of this Python needs in its environment. Nothing, unless it would load another libpython."""
    search = os.environ.get("LD_LIBRARY_PATH")
    if sys.platform != "linux" or not search:
        return {}
    import sysconfig
    from pathlib import Path

    shared, folder, name = sysconfig.get_config_vars("Py_ENABLE_SHARED", "LIBDIR", "INSTSONAME")
    if not (shared and folder and name and Path(folder, name).is_file()):
        return {}
    # Unlike Path.is_file, this passes over a folder that cannot be read, as the loader does.
    first = next(filter(os.path.isfile, (Path(each, name) for each in search.split(":"))), None)
    return {} if first is None or first.samefile(Path(folder, name)) else {"LD_LIBRARY_PATH": f"{folder}:{search}"}


def restart_with_own_library() -> None:
    """Run this command again, if it was started with another libpython. Never where Python is embedded in R."""
    if changes := own_library_first():
        from pathlib import Path

        running = Path("/proc/self/exe")
        if running.exists() and running.samefile(sys.executable):
            os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | changes)
