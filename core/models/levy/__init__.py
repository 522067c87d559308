"""The Lévy forward process model (Eberlein, Eddahbi and Lalaoui Ben Cherif, 2016)."""
