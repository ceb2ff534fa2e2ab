"""What LVSglasso, HIGGS and RDFA share: input checks, tasks, files and pages."""
