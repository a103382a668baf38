"""The public functions. They look a problem up in the registry and call the layers above."""
