"""HiGHS, Gurobi and SCIP behind one interface; the only code that touches their internals."""
