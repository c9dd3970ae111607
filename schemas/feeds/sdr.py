"""FAA Service Difficulty Reports: the 76 fields, their codes in words, and the events that they describe."""

from collections.abc import Mapping

import polars as pl

from schemas import codes
from schemas.feeds.feed import Completion, Feed, Record, key
from schemas.table import Kind, Table, column, linked, read


class Sdr(Record):
    """One row per Service Difficulty Report."""

    __table__ = "core.sdr"
    control_number: str = read(Kind.IDENTIFIER, "The report's number.", "OperatorControlNumber", nullable=False)
    difficulty_date: pl.Date = read(Kind.DATE, "Day of the difficulty.", nullable=False)
    submitted_at: pl.Datetime = read(Kind.TIMESTAMP, "When it was submitted, on the FAA's clock.", "SubmissionDate")
    operator: str = read(Kind.CODE, "The operator's FAA designator.", "OperatorDesignator")
    submitter: str = read(Kind.CODE, "The submitter's FAA designator.", "SubmitterDesignator")
    submitter_type_code: str = read(Kind.CODE, "Kind of submitter.")
    receiving_region_code: str = read(Kind.CODE, "FAA region that received it.")
    receiving_district_office: str = read(Kind.CODE, "FAA office that received it, two digits.")
    sdr_type_code: str = read(Kind.CODE, "Air carrier or general aviation.", "SDRType")
    jasc_code: str = read(Kind.CODE, "Four-digit JASC system code.", str_matches=r"^[0-9]{4}$")
    nature_of_condition_a: str = read(Kind.CODE, "Nature of condition, slot A.")
    nature_of_condition_b: str = read(Kind.CODE, "Nature of condition, slot B.")
    nature_of_condition_c: str = read(Kind.CODE, "Nature of condition, slot C.")
    precautionary_procedure_a: str = read(Kind.CODE, "Precautionary procedure, slot A.")
    precautionary_procedure_b: str = read(Kind.CODE, "Precautionary procedure, slot B.")
    precautionary_procedure_c: str = read(Kind.CODE, "Precautionary procedure, slot C.")
    precautionary_procedure_d: str = read(Kind.CODE, "Precautionary procedure, slot D.")
    stage_of_operation_code: str = read(Kind.CODE, "Stage of operation.")
    how_discovered_code: str = read(Kind.CODE, "How it was found.")
    tail: str = read(Kind.TAIL, "Registration; US tails carry their N.", "RegistryNNumber")
    make: str = read(Kind.CODE, "Aircraft maker.", "AircraftMake")
    model: str = read(Kind.CODE, "Aircraft model code, as reported.", "AircraftModel")
    aircraft_serial_number: str = read(Kind.IDENTIFIER, "Aircraft serial number.")
    airframe_hours: float = read(Kind.HOURS, "Airframe flight hours, as reported.", "AircraftTotalTime", ge=0)
    airframe_cycles: int = read(Kind.COUNT, "Airframe cycles, as reported.", "AircraftTotalCycles", ge=0)
    engine_make: str = read(Kind.IDENTIFIER, "Engine maker.")
    engine_model: str = read(Kind.IDENTIFIER, "Engine model.")
    engine_serial_number: str = read(Kind.IDENTIFIER, "Engine serial number.")
    engine_hours: float = read(Kind.HOURS, "Engine hours since new.", "EngineTotalTime", ge=0)
    engine_cycles: int = read(Kind.COUNT, "Engine cycles since new.", "EngineTotalCycles", ge=0)
    propeller_make: str = read(Kind.IDENTIFIER, "Propeller maker.")
    propeller_model: str = read(Kind.IDENTIFIER, "Propeller model.")
    propeller_serial_number: str = read(Kind.IDENTIFIER, "Propeller serial number.")
    propeller_hours: float = read(Kind.HOURS, "Propeller hours since new.", "PropellerTotalTime", ge=0)
    propeller_cycles: int = read(Kind.COUNT, "Propeller cycles since new.", "PropellerTotalCycles", ge=0)
    part_make: str = read(Kind.IDENTIFIER, "Part maker.")
    part_name: str = read(Kind.TEXT, "Part name.")
    part_number: str = read(Kind.IDENTIFIER, "Part number.")
    part_serial_number: str = read(Kind.IDENTIFIER, "Part serial number.")
    part_condition: str = read(Kind.TEXT, "Part condition.")
    part_location: str = read(Kind.TEXT, "Part location.")
    part_hours: float = read(Kind.HOURS, "Part hours since new.", "PartTotalTime", ge=0)
    part_cycles: int = read(Kind.COUNT, "Part cycles since new.", "PartTotalCycles", ge=0)
    part_hours_since: float = read(Kind.HOURS, "Part hours since the work in part_since_code.", "PartTimeSince", ge=0)
    part_since_code: str = read(Kind.CODE, "Last work on the part.")
    component_make: str = read(Kind.IDENTIFIER, "Component maker.")
    component_model: str = read(Kind.IDENTIFIER, "Component model.")
    component_name: str = read(Kind.TEXT, "Component name.")
    component_part_number: str = read(Kind.IDENTIFIER, "Component part number.")
    component_serial_number: str = read(Kind.IDENTIFIER, "Component serial number.")
    component_location: str = read(Kind.TEXT, "Component location.")
    component_hours: float = read(Kind.HOURS, "Component hours since new.", "ComponentTotalTime", ge=0)
    component_cycles: int = read(Kind.COUNT, "Component cycles since new.", "ComponentTotalCycles", ge=0)
    component_hours_since: float = read(
        Kind.HOURS, "Component hours since the work in component_since_code.", "ComponentTimeSince", ge=0
    )
    component_since_code: str = read(Kind.CODE, "Last work on the component.")
    fuselage_station_from: str = read(Kind.IDENTIFIER, "Fuselage station where the damage starts.")
    fuselage_station_to: str = read(Kind.IDENTIFIER, "Fuselage station where the damage ends.")
    stringer_from: str = read(Kind.IDENTIFIER, "Stringer where the damage starts.")
    stringer_from_side: str = read(Kind.CODE, "Side of stringer_from: L or R.")
    stringer_to: str = read(Kind.IDENTIFIER, "Stringer where the damage ends.")
    stringer_to_side: str = read(Kind.CODE, "Side of stringer_to: L or R.")
    wing_station_from: str = read(Kind.IDENTIFIER, "Wing station where the damage starts.")
    wing_station_from_side: str = read(Kind.CODE, "Side of wing_station_from: L or R.")
    wing_station_to: str = read(Kind.IDENTIFIER, "Wing station where the damage ends.")
    wing_station_to_side: str = read(Kind.CODE, "Side of wing_station_to: L or R.")
    butt_line_from: str = read(Kind.IDENTIFIER, "Butt line where the damage starts.")
    butt_line_from_side: str = read(Kind.CODE, "Side of butt_line_from: L or R.")
    butt_line_to: str = read(Kind.IDENTIFIER, "Butt line where the damage ends.")
    butt_line_to_side: str = read(Kind.CODE, "Side of butt_line_to: L or R.")
    water_line_from: str = read(Kind.IDENTIFIER, "Water line where the damage starts.")
    water_line_to: str = read(Kind.IDENTIFIER, "Water line where the damage ends.")
    crack_length: float = read(Kind.NUMBER, "Crack length, as reported.")
    number_of_cracks: int = read(Kind.COUNT, "Cracks found.")
    corrosion_level: str = read(Kind.CODE, "Corrosion level.")
    structural_other: str = read(Kind.TEXT, "Other structural location.")
    discrepancy: str = read(Kind.TEXT, "The narrative, whole.")
    ata: str = column("Two-digit ATA chapter, from jasc_code.")
    ata_name: str = column("The chapter in words.")
    sdr_type: str = column("sdr_type_code in words.")
    receiving_region: str = column("receiving_region_code in words.")
    nature_of_condition: str = column("The nature-of-condition slots in words.")
    precautionary_procedures: str = column("The precautionary-procedure slots in words.")
    stage_of_operation: str = column("stage_of_operation_code in words.")
    how_discovered: str = column("how_discovered_code in words.")
    part_since: str = column("part_since_code in words.")
    component_since: str = column("component_since_code in words.")
    is_unscheduled_landing: bool = column("Whether any precautionary slot holds code A.")
    supplement_to: str = linked("The report that this one supplements, whether or not that one is loaded.")
    superseded_by: str = linked("The latest supplement that replaces this report.")
    event_id: str = linked("The event in core.sdr_events.")
    model_series: str = linked("One model per tail, without customer codes, such as 737-800.")
    is_odometer_slip: bool = linked("Whether airframe_hours contradicts the tail's other readings.")
    is_cycles_slip: bool = linked("Whether airframe_cycles contradicts the tail's other readings.")


def with_codes_in_words(reports: pl.DataFrame) -> pl.DataFrame:
    def in_words(name: str, table: Mapping[str, str]) -> pl.Expr:
        words = {code: table.get(code, f"code {code}") for code in reports[name].unique().drop_nulls()}
        return pl.col(name).replace_strict(words, default=None, return_dtype=pl.String) if words else pl.col(name)

    def slots_in_words(prefix: str, slots: str, table: Mapping[str, str]) -> pl.Expr:
        words = [in_words(f"{prefix}_{slot}", table) for slot in slots]
        return pl.concat_str(words, separator="; ", ignore_nulls=True).replace("", None)

    return reports.with_columns(
        ata_name=in_words("ata", codes.ATA_CHAPTERS),
        sdr_type=in_words("sdr_type_code", codes.SDR_TYPES),
        receiving_region=in_words("receiving_region_code", codes.REGIONS),
        nature_of_condition=slots_in_words("nature_of_condition", "abc", codes.NATURES_OF_CONDITION),
        precautionary_procedures=slots_in_words("precautionary_procedure", "abcd", codes.PRECAUTIONARY_PROCEDURES),
        stage_of_operation=in_words("stage_of_operation_code", codes.STAGES),
        how_discovered=in_words("how_discovered_code", codes.HOW_DISCOVERED),
        part_since=in_words("part_since_code", codes.SINCE),
        component_since=in_words("component_since_code", codes.SINCE),
    )


# Re-saving drops seconds and pieces of narrative, so of two copies of one submission the fuller is kept.
_MINUTE_SUBMITTED = (pl.col("submitted_at").dt.epoch("s") // 60).fill_null(0)
_NARRATIVE_LENGTH = (
    2 * pl.col("discrepancy").str.len_chars().cast(pl.Int64) - pl.col("discrepancy").str.len_bytes()
).fill_null(0)  # ASCII only, since a wrong encoding makes other characters multiply

SDR = Feed(
    name="sdr",
    table=Sdr,
    key=key("control_number"),
    key_words="control_number",
    dated_by=("difficulty_date",),
    progress=_MINUTE_SUBMITTED + _NARRATIVE_LENGTH / 1e6,
    completion=Completion(narratives=("discrepancy",), stands_whole=True),
    identified_by=("control_number",),
    also_needs=("tail", "jasc_code", "precautionary_procedure_a"),
    are_fixed=True,
    usual_date_order="mdy",
    usual_decimal_mark=".",
)


class SdrEvents(Table):
    """One row per aircraft and day with reports. One unscheduled landing is one event, however many reports it had."""

    __table__ = "core.sdr_events"
    event_id: str = column("Aircraft and day.", nullable=False)
    tail: str = column("Registration.")
    date: pl.Date = column("Day of the event.")
    operator: str = column("The operator's FAA designator.")
    model: str = column("Model series.")
    kind: str = column("unscheduled_landing, in_service, maintenance or unknown: the gravest among its reports.")
    is_unscheduled_landing: bool = column("Whether any of its reports holds precautionary code A.")
    ata: str = column("Chapter of the leading report.")
    control_number: str = column("The leading report: the earliest current one of the gravest kind.")
    reports: int = column("Reports folded into the event, superseded ones included.")
