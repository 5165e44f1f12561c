"""What becomes of each stage under given work: its futures, and the risks read from them."""
