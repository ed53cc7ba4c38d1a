"""Reading an inputs folder."""
