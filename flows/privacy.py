"""Defaults that keep confidential work on the machine. A user's own settings win."""

import os

_PREFECT_DEFAULTS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
PRIVATE = _PREFECT_DEFAULTS | {"DO_NOT_TRACK": "1"}


def keep_private() -> None:
    """To be called before Prefect is first imported. Child processes inherit the result."""
    os.environ.setdefault("DO_NOT_TRACK", PRIVATE["DO_NOT_TRACK"])
    os.environ.update(unless_set(_PREFECT_DEFAULTS))


def unless_set(defaults: dict[str, str]) -> dict[str, str]:
    """Those that the user has set neither in the environment nor in a Prefect profile."""
    from prefect.settings import Settings

    chosen = Settings().to_environment_variables(exclude_unset=True, include_aliases=True)
    return {k: v for k, v in defaults.items() if k not in chosen and k not in os.environ}
