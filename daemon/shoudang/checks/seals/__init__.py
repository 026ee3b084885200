"""Seals and signatures in OFD and PDF files. Nothing here goes to the network."""
