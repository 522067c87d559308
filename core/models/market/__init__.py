"""Models of the whole forward curve: the LIBOR market model and Gaussian HJM."""
