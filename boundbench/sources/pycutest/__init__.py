"""The Fortran CUTEst, from the user's own installation, through pycutest."""
