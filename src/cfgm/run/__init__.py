"""A fit as tasks and files in one folder, shared by every route."""
