"""What every layer needs: argument checks and limits, whole files, progress, rounding, quadrature."""
