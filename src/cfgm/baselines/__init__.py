"""Two-group competitors: FuDGE, FGL, FFGL and FFGL2."""
