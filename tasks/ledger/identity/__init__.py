"""Which rows are accounts of one record. rule.py has the rule, and the others what it means in each feed."""
