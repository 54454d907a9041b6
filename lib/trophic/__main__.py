"""`python -m trophic`."""

from trophic.presentation.cli import main

main(prog_name="trophic")
