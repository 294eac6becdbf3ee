"""`python -m mmwave_lib` is the `mmwave-esprit` command."""

from mmwave_lib.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
