"""HiGHS and Gurobi behind one small interface, on sparse matrices."""
