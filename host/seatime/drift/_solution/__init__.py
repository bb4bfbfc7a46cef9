"""One model of all the clocks of a network, solved from all the evidence."""
