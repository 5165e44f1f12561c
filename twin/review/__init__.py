"""The plant's books: its months, its budget, and what each cleaning recipe did."""
