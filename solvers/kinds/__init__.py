"""What each kind of case adds to the solvers. docs/architecture.md lists the parts."""
