"""The diagrams and sliders of the notebooks. They teach, and no result depends on them."""
