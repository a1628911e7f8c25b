"""The jobs behind the commands and the Python API, each joining the layers below."""
