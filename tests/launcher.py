"""Runs each `fdirlab` command in a new process, forked from one that has the slow libraries loaded.

None of our own code is loaded beforehand, so each command still has to import all that it needs.
A request is a line of JSON on stdin, and its answer a line with the exit status.
"""

import gc
import json
import os
import signal
import sys
from importlib import import_module
from importlib.metadata import entry_points

LIBRARIES = """
    jinja2 matplotlib.backends.backend_agg matplotlib.backends.backend_svg matplotlib.figure networkx
    pyarrow.compute pyarrow.parquet pydantic.main pydantic.types rich.console rich.table
    pydantic.fields pydantic.json_schema pydantic.type_adapter
    concurrent.futures.process matplotlib.backends.backend_pdf numpy.polynomial numpy.random tomllib
    scipy.linalg scipy.sparse.csgraph scipy.sparse.linalg scipy.special typer
"""


def become(arguments, folder, environment, stdout, stderr):
    os.setpgid(0, 0)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate((os.devnull, stdout, stderr)):
        os.dup2(os.open(path, os.O_RDWR), descriptor)
    sys.argv = ["fdirlab", *arguments]


def serve(timeout_s):
    for library in LIBRARIES.split():
        import_module(library)
    (command,) = {*entry_points(group="console_scripts", name="fdirlab")}
    gc.freeze()
    for request in sys.stdin:
        if not (child := os.fork()):
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            become(**json.loads(request))
            sys.exit(command.load()())
        signal.signal(signal.SIGALRM, lambda *_, group=child: os.killpg(group, signal.SIGKILL))
        signal.alarm(timeout_s)
        _, status = os.waitpid(child, 0)
        signal.alarm(0)
        print(os.waitstatus_to_exitcode(status), flush=True)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
