"""3D scenes as plain data, which the steps play and the reports draw."""
