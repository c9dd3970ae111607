"""SDR codes and ATA chapters in words. A code that is not here is kept, and reads as "code X".

The codes follow the FAA's SDRS look-up tables of 2026. Stages ST, GR, SM, UM, SV, OH, CI and SR are no longer in
them, but occur in older reports.
"""

PRECAUTIONARY_PROCEDURES = {
    "A": "unscheduled landing", "B": "emergency descent", "C": "aborted take-off", "D": "return to block",
    "E": "engine shutdown", "F": "fire extinguisher", "G": "oxygen masks", "H": "system deactivated",
    "I": "depressurisation", "J": "fuel dump", "K": "none", "L": "aborted approach", "O": "other", "R": "autorotation",
    "0": "not available",
}  # fmt: skip

IN_SERVICE_STAGES = {
    "ST": "engine start", "TX": "taxi", "GR": "ground handling", "TO": "take-off", "CL": "climb", "CR": "cruise",
    "DE": "descent", "AP": "approach", "LD": "landing", "HO": "hovering", "AA": "air ambulance", "AB": "aerobatic",
    "AG": "agriculture", "EX": "external load", "FF": "fire fighting", "MS": "mapping or survey",
}  # fmt: skip

MAINTENANCE_STAGES = {
    "IN": "inspection", "SM": "scheduled maintenance", "UM": "unscheduled maintenance",
    "SV": "servicing", "OH": "overhaul", "CI": "corrosion inspection", "SR": "structural inspection",
}  # fmt: skip

STAGES = {**IN_SERVICE_STAGES, **MAINTENANCE_STAGES, "NR": "not reported", "UK": "unknown", "00": "not available"}

NATURES_OF_CONDITION = {
    "A": "flame or fire", "B": "smoke, fumes or sparks", "C": "foreign object damage", "D": "in-flight separation",
    "E": "vibration or buffet", "F": "flight controls affected", "G": "multiple failure", "H": "electrical power loss",
    "J": "warning indication", "K": "fluid loss", "L": "no test", "M": "over temperature", "N": "false warning",
    "O": "other", "P": "no warning indication", "R": "partial power loss", "S": "other systems affected",
    "W": "inadequate quality control", "X": "engine flameout", "Y": "engine stoppage", "Z": "significant failure",
    "I": "flight attitude instruments", "T": "engine case penetration", "0": "not available",
}  # fmt: skip

HOW_DISCOVERED = {
    "B": "borescope", "C": "functional check", "D": "dye penetrant", "E": "eddy current", "M": "magnetic particle",
    "O": "other", "T": "thermal", "U": "ultrasonic", "V": "visual", "X": "X-ray", "9": "unknown",
    "L": "light source", "W": "magnified visual", "0": "not available",
}  # fmt: skip

REGIONS = {
    "AL": "Alaskan", "CE": "Central", "EA": "Eastern", "GL": "Great Lakes", "NE": "New England",
    "NM": "Northwest Mountain", "SO": "Southern", "SW": "Southwest", "WP": "Western-Pacific",
}  # fmt: skip

SDR_TYPES = {"A": "air carrier", "G": "general aviation"}

SINCE = {"O": "overhaul", "R": "repair", "I": "inspection"}

ATA_CHAPTERS = {
    "05": "Time limits and checks", "06": "Dimensions and areas", "07": "Lifting and shoring",
    "08": "Levelling and weighing", "09": "Towing and taxiing", "10": "Parking and mooring",
    "11": "Placards and markings", "12": "Servicing", "14": "Hardware", "18": "Vibration and noise",
    "20": "Standard practices", "21": "Air conditioning", "22": "Auto flight", "23": "Communications",
    "24": "Electrical power", "25": "Equipment and furnishings", "26": "Fire protection", "27": "Flight controls",
    "28": "Fuel", "29": "Hydraulic power", "30": "Ice and rain protection", "31": "Indicating and recording",
    "32": "Landing gear", "33": "Lights", "34": "Navigation", "35": "Oxygen", "36": "Pneumatic", "37": "Vacuum",
    "38": "Water and waste", "42": "Integrated modular avionics", "44": "Cabin systems",
    "45": "Central maintenance system", "46": "Information systems", "47": "Inert gas system",
    "49": "Auxiliary power", "50": "Cargo compartments", "51": "Structures, general", "52": "Doors", "53": "Fuselage",
    "54": "Nacelles and pylons", "55": "Stabilizers", "56": "Windows", "57": "Wings", "61": "Propellers",
    "62": "Main rotor", "63": "Main rotor drive", "64": "Tail rotor", "65": "Tail rotor drive",
    "67": "Rotor flight controls", "70": "Engine standard practices", "71": "Power plant", "72": "Turbine engine",
    "73": "Engine fuel and control", "74": "Ignition", "75": "Engine air", "76": "Engine controls",
    "77": "Engine indicating", "78": "Exhaust", "79": "Engine oil", "80": "Starting", "81": "Turbocharging",
    "82": "Water injection", "83": "Accessory gearboxes", "85": "Reciprocating engine",
}  # fmt: skip

# How near a system's faults are to the safety of flight. This is onwing's own judgement, and only orders alerts.
_OF_FLIGHT = "21 22 24 26 27 28 29 30 32 34 35 36 53 54 55 57 61 62 63 64 65 67 71 72 73 74 75 76 77 78 79 81 83 85"
_OF_COMFORT = "11 12 25 33 38 44 45 46 50"
SAFETY_RELEVANCE = dict.fromkeys(_OF_FLIGHT.split(), "high") | dict.fromkeys(_OF_COMFORT.split(), "low")
