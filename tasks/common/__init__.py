"""What several stages share: atomic files, child processes and the solvers."""
