"""What derive and the analyses must agree on about a removal."""

# A run that ends beyond this share of its limit ended because of it.
NEAR_THE_LIMIT = 0.97


def plain_in_sql(name: str) -> str:
    """SQL for a serial or part number without letter case, spaces and leading zeros."""
    return f"ltrim(upper(replace({name}, ' ', '')), '0')"


# SQL on a shop finding `f` and a stay `c`. Of the removals that a finding may be about, it is about the closest.
MAY_BE_ITS_REMOVAL = f"""{plain_in_sql("f.part_number")} = {plain_in_sql("c.part_number")}
    AND {plain_in_sql("f.serial_number")} = {plain_in_sql("c.serial_number")}
    AND c.removed_on >= f.removed_on - 1 AND c.removed_on <= f.removed_on + 1"""


CLOSEST_FIRST = "abs(f.removed_on - c.removed_on), f.serial_number <> c.serial_number, f.part_number <> c.part_number"
