"""Why parts fail: trees from shop findings, and those that users supply."""
