"""What every layer needs: argument checks, whole files, progress, rounding, quadrature."""
