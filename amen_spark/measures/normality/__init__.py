"""The paper's measure: its terms, their bounds, and the closed form."""
