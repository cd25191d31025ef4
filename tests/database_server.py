"""Real database servers, on loopback and in temporary folders."""

import getpass
import os
import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import pymysql

from support import free_port, wait_for

PASSWORD = "rahasia:p@ss/17"
_INITDB = shutil.which("initdb") or max(
    Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
)
PROGRAMS = Path(_INITDB).resolve().parent if _INITDB else None
MARIADB = shutil.which("mariadbd") or shutil.which("mariadbd", path="/usr/sbin")


@contextmanager
def postgresql():
    """Yields its URL. The server refuses to run as root."""
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with TemporaryDirectory() as folder:
        data, secret = Path(folder, "data"), Path(folder, "password")
        secret.write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            words = [PROGRAMS / program, "-D", data, *arguments]
            subprocess.run(words, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        account = ["-U", "actuary", "--pwfile", secret, "-A", "scram-sha-256"]
        run("initdb", *account, "-E", "UTF8", "--no-locale", "--no-sync")
        settings = f"-h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off"
        run("pg_ctl", "start", "-w", "-l", "log", "-o", settings)
        try:
            yield f"postgresql://actuary:{quote(PASSWORD, safe='')}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-w", "-m", "immediate")


@contextmanager
def mariadb():
    """Yields a connection, and the URL of an account that may do anything."""
    port = free_port()
    with TemporaryDirectory() as folder:
        own = ["--no-defaults", f"--datadir={folder}", f"--user={getpass.getuser()}"]
        own += ["--innodb-log-file-size=4M"]
        setup = ["mariadb-install-db", *own, "--auth-root-authentication-method=normal"]
        subprocess.run(setup, check=True, capture_output=True)
        place = ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={folder}/socket"]
        server = subprocess.Popen([MARIADB, *own, *place], stderr=subprocess.DEVNULL)

        def connected():
            with suppress(pymysql.OperationalError):
                return pymysql.connect(
                    host="127.0.0.1", port=port, user="root", database="test", autocommit=True
                )

        try:
            with wait_for(connected) as connection:
                yield connection, f"mysql+pymysql://root@127.0.0.1:{port}/test"
        finally:
            server.kill()
            server.wait()
