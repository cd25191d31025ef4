"""A Prefect server on loopback that ends with the process that started it, even on a kill."""

import os
import sys
import threading
import time

from valuation.common.machine import loading_libraries

_SECONDS_TO_STOP = 30


def main(port: int, embedded: bool) -> None:
    with loading_libraries():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=embedded, final=True)
    # The parent says when to start, or ends first.
    if not os.read(sys.stdin.fileno(), 1):
        return
    config = uvicorn.Config(
        app, host="127.0.0.1", port=port, log_level="error", timeout_graceful_shutdown=5
    )
    server = uvicorn.Server(config)

    def stop_with_parent() -> None:
        # The pipe closes when the parent closes it, or dies.
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        time.sleep(_SECONDS_TO_STOP)
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run()
    # Its records are saved by now, and taking its objects apart one by one is slow.
    sys.stderr.flush()
    os._exit(0 if server.started else 1)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "embedded")
