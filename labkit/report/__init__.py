"""From results to figures, 3D scenes and pages, with no widgets. Only this package uses Matplotlib."""
