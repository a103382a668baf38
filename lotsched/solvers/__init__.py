"""Every solver behind one interface; the only code that touches their internals."""
