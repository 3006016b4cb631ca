"""The problem of each kind of case: `build(model, case, laws)`, `tables(model)` and `table_names(case)`."""
