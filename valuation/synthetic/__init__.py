"""Made-up books, for the demo and the benchmarks."""
