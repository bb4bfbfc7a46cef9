"""The sensors' true positions, from shots at known places."""
