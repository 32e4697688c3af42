"""The search stage: where bursts may begin, and what their preambles say of them."""
