"""As much of the MATLAB language as case files use: matrices, arithmetic, indexing and `if`."""
