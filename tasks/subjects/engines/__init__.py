"""Which engines go to the shop next."""
