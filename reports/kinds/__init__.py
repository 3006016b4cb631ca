"""What each kind of case adds to the reports. docs/architecture.md lists the parts."""
