"""Speed, size and quality beside peers in the same run: `cd tests && python -m benchmarks`."""
