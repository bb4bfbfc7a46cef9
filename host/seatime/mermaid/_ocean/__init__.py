"""The ocean's response, from the seafloor's displacement to the pressure at a float."""
