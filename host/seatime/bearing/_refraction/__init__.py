"""How the ocean turns a bearing: its modes, and their horizontal rays."""
