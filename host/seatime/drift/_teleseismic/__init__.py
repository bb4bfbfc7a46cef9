"""Clock drift from teleseismic P waves, after Sukhovich, Perrot and Royer (2020, BSSA)."""
