"""The example book and basis, all synthetic."""
