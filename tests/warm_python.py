"""A `python` for shell commands that has already imported PyTorch, which takes seconds.

A server imports the libraries, and none of the project. The `python` on the path hands it its
arguments, folder, environment and standard streams, and the server forks a process to run them.
So pipes and redirections work as ever, and no command sees what another left in memory.
"""

import json
import os
import socket
import sys
from contextlib import contextmanager, suppress

LIBRARIES = "torch", "typer", "tqdm", "numba"


@contextmanager
def folder_with_python(env):
    """Yield a folder to put first on the path. Only on Linux is it safe to fork with PyTorch."""
    import shlex
    import subprocess
    import tempfile
    from pathlib import Path

    if sys.platform != "linux":
        yield Path(sys.executable).parent
        return
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address := f"{folder}/socket")
        listener.listen()
        client = shlex.join([sys.executable, "-IS", __file__, "ask", address])
        Path(folder, "python").write_text(f'#!/bin/sh\nexec {client} "$@"\n')
        Path(folder, "python").chmod(0o755)
        line = [sys.executable, __file__, "serve", str(listener.fileno())]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        with subprocess.Popen(line, env=env, pass_fds=[listener.fileno()], **pipes):
            listener.close()  # so that, if the server dies, commands fail and do not wait
            yield folder


def ask(address, *arguments):
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(address)
        socket.send_fds(server, [b"."], [0, 1, 2])
        server.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode())
        server.shutdown(socket.SHUT_WR)
        status = server.recv(1)
    sys.exit(status[0] if status else "the forked python ended without a status")


def serve(descriptor):
    """Fork for each request, until the standard input closes."""
    import gc
    import select

    for name in LIBRARIES:
        with suppress(ImportError):
            __import__(name)
    gc.freeze()
    listener = socket.socket(fileno=int(descriptor))
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as client:
            if os.fork() == 0:
                try:
                    client.send(bytes([answer(client)]))
                finally:
                    os._exit(0)
    with suppress(ChildProcessError):
        while True:
            os.wait()


def answer(client):
    for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    arguments, folder, env = json.load(client.makefile())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    status = run(*arguments)
    sys.stdout.flush()
    sys.stderr.flush()
    return status


def run(script, *arguments):
    """Do as `python script ...` or `python -c code ...` would, and return the exit status."""
    import runpy
    import traceback

    try:
        if script == "-c":
            sys.argv, sys.path[0] = [script, *arguments[1:]], ""
            exec(arguments[0], {"__name__": "__main__"})
        else:
            sys.argv, sys.path[0] = [script, *arguments], os.path.dirname(os.path.realpath(script))
            runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        if not isinstance(stop.code, int | None):
            print(stop.code, file=sys.stderr)
            return 1
        return (stop.code or 0) % 256
    except Exception:
        traceback.print_exc()
        return 1
    return 0


if __name__ == "__main__":
    {"ask": ask, "serve": serve}[sys.argv[1]](*sys.argv[2:])
