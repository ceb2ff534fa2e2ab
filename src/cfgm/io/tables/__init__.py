"""Tables as people save them, and covariates joined by id."""
