"""The steps of a run and their order, with no orchestrator."""
