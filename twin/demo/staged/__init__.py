"""A simulated brackish plant whose trains have stages. It shares no code with the twin."""
