"""`python -m dagtex`."""

from .addon.cli.main import main

main()
