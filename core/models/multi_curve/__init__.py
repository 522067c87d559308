"""Two-factor multi-curve HJM, in its Hull-White, Cheyette and Moreni-Pallavicini forms."""
