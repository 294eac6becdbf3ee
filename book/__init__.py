"""The Sphinx extensions behind `make site`."""
