"""The frames that steps hand each other in memory. `schemas.table.checked` holds a frame to its model."""
